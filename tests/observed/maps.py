"""Annual losses on a map's four points, against those on the real curve that they were cut from."""

import numpy as np
import pandas as pd

from georisk.core.mesh import mesh_centres
from georisk.hazard.curves import curve_from_probabilities
from georisk.hazard.jshis import map_extension
from georisk.hazard.jshis.maps import PROBABILITIES, YEARS
from tests.helpers.liquefaction import TABLE_2, site
from tests.helpers.piers import TABLE_1
from tests.observed.damage import LOOSE
from tests.observed.evidence import BASES, frame

NEAR_NANKAI = ("52350430", "52352579")
ELSEWHERE = ("53394611", "55385355", "56400604", "57403629")
MESHES = (*NEAR_NANKAI, *ELSEWHERE)
AMPLIFICATIONS = (1, 2)
VIADUCT = {"length_m": 300, "width_m": 10, "spans": 10}
ASSETS = {
    "Loose site, shallow": ("liquefaction", site(**LOOSE, foundation="shallow")),
    "Wooden house of 1950": ("buildings", {"structure": "wood", "built_year": 1950}),
    "Standard pond, 5 m high": ("earthfills", {"height_m": 5}),
    "Takazawa's pier": ("piers", TABLE_1),
    "Viaduct of 1970": ("bridges", VIADUCT | {"built_year": 1970}),
    "Viaduct of 2005": ("bridges", VIADUCT | {"built_year": 2005}),
    "Building, Is 0.3": ("buildings", {"is_value": 0.3}),
    "Building, Is 0.9": ("buildings", {"is_value": 0.9}),
}


def real_curve(evidence, mesh, years=30):
    """None where we do not have that window."""
    file = evidence.real_data / f"data/jshis/curves/P-Y2024-HZD-AVR-T{years}-{mesh}.csv"
    if not file.exists():
        return None
    levels, probabilities = np.loadtxt(file, delimiter=",", usecols=(0, 1), encoding="utf-8").T
    return curve_from_probabilities(mesh, "pgv_bedrock", levels, probabilities, years, file.name)


def four_points(curve):
    rates = -np.log1p(-np.array([*PROBABILITIES.values()])) / YEARS
    log_levels = np.interp(-np.log(rates), -np.log(curve.annual_rates), np.log(curve.levels))
    return curve._replace(levels=np.exp(log_levels), annual_rates=rates)


def fitted_slopes(evidence, meshes):
    """The mean slope of these real curves, over each step below a map's lowest point."""
    slopes = []
    for curve in (real_curve(evidence, mesh) for mesh in meshes):
        ratios = np.r_[1, map_extension.LEVEL_RATIOS_BELOW]
        log_levels = np.log(four_points(curve).levels[0] * ratios)
        log_rates = np.interp(log_levels, np.log(curve.levels), np.log(curve.annual_rates))
        slopes.append(-np.diff(log_rates) / np.diff(log_levels))
    return np.mean(slopes, axis=0)


def nankai_weights():
    return map_extension.nankai_weights(*mesh_centres(f"{mesh}11" for mesh in MESHES))


def stand_ins(evidence, mesh):
    """The real curve, and its map as extended by shapes that were fitted without it."""
    alike, unlike = (NEAR_NANKAI, ELSEWHERE) if mesh in NEAR_NANKAI else (ELSEWHERE, NEAR_NANKAI)
    curve = real_curve(evidence, mesh)
    points = four_points(real_curve(evidence, mesh, YEARS) or curve)
    others = [other for other in alike if other != mesh]
    return {
        "Real": curve,
        "Left out": map_extension.extended(points, fitted_slopes(evidence, others)),
        "Wrong shape": map_extension.extended(points, fitted_slopes(evidence, unlike)),
    }


def loss_ratios(evidence):
    """Map over curve, by [basis, asset, mesh, amplification] and stand-in."""
    curves, tables = [], {kind: [] for kind, _ in ASSETS.values()}
    for mesh in MESHES:
        for stand_in, curve in stand_ins(evidence, mesh).items():
            hazard = {"hazard_id": f"{mesh}/{stand_in}"}
            curves += [
                hazard | {"measure": curve.measure, "level": level, "probability": p, "years": 1}
                for level, p in zip(curve.levels, -np.expm1(-curve.annual_rates), strict=True)
            ]
            for name, (kind, cells) in ASSETS.items():
                for arv in AMPLIFICATIONS:
                    asset = {"asset_id": f"{name}/{arv}/{mesh}/{stand_in}", "value_yen": 1e8}
                    tables[kind].append(cells | hazard | asset | {"arv": arv})
    losses = pd.concat(
        evidence.run(basis, curves=curves, layers=TABLE_2, **tables)
        .table("ranking")
        .assign(basis=basis)
        for basis in BASES
    )
    losses[["asset", "arv", "mesh", "stand_in"]] = losses["asset_id"].str.split("/", expand=True)
    losses = losses.pivot(
        index=["basis", "asset", "mesh", "arv"], columns="stand_in", values="annual_loss_yen"
    )
    return losses.drop(columns="Real").div(losses["Real"], axis=0)


def map_errors(evidence):
    ratios = loss_ratios(evidence).groupby("asset")
    lines = {
        name: {
            f"{stand_in}, {end}": ratios.get_group(name)[stand_in].agg(extreme)
            for stand_in in ("Left out", "Wrong shape")
            for end, extreme in (("least", "min"), ("most", "max"))
        }
        for name in ASSETS
    }
    return frame("Map over curve", lines)
