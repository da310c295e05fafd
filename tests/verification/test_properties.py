"""What must hold for any asset of any kind, tried on assets drawn from a fixed seed.

Each change is an option of the drawn asset, and so shares its random draws: the inequalities are
exact, not statistical.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from georisk.core.problems import Problems
from georisk.core.rows import AS_IS
from georisk.loss.curves import Loss, compute_loss
from georisk.loss.fragility import Fragility, decode_ladders
from georisk.loss.integrate import SiteCurves
from georisk.loss.outcomes import outcome_probabilities
from georisk.loss.risk import assess
from georisk.loss.tree import parse_tree
from georisk.models.liquefaction.codes import BUILT_IN
from georisk.models.liquefaction.codes.base import Formula
from georisk.models.registry import KINDS
from georisk.models.slopes.costs import YEN_COLUMNS
from georisk.site.conversion import amplification
from georisk.study.assets import read_register
from georisk.study.load import open_study
from tests.helpers.studies import write_study

ROUNDING = 1e-9
DEARER = 3.7
FORMULAS = [name for name, code in BUILT_IN.items() if isinstance(code, Formula)]
PROBABILITIES = ("annual_failure_probability", "horizon_failure_probability")
LOSSES = ("annual_loss_yen", "nel_ratio", "pml_ratio", "pml_discrete_ratio", *PROBABILITIES)


class Drawn(NamedTuple):
    assets: list[dict]
    stronger: dict[
        str, float | int | str
    ]  # column -> the factor, years or suffix that strengthen it
    tables: dict[str, list[dict]]


def buildings(rng):
    assets = [{"is_value": rng.uniform(0.1, 2)} for _ in range(40)]
    return Drawn(assets, {"is_value": 1.2}, {})


def piers(rng):
    assets = [
        {
            "weight_mn": (weight := rng.uniform(2, 20)),
            "shear_capacity_mn": weight * rng.uniform(0.3, 2),
            "flexural_capacity_mn": weight * rng.uniform(0.3, 1),
            "yield_displacement_mm": rng.uniform(20, 60),
            "ultimate_displacement_mm": rng.uniform(70, 400),
            "foundation_median_gal": rng.uniform(500, 4000),
        }
        for _ in range(40)
    ]
    stronger = ["shear_capacity_mn", "flexural_capacity_mn", "foundation_median_gal"]
    return Drawn(assets, dict.fromkeys([*stronger, "ultimate_displacement_mm"], 1.2), {})


def bridges(rng):
    types = [
        "RC床版橋",
        "PCT桁橋",
        "PC箱桁橋",
        "連続PC桁",
        "鋼I桁",
        "連続鋼箱桁",
        "斜張橋",
        "ボックス",
    ]
    assets = [
        {
            "bridge_type": rng.choice(types),
            "built_year": (year := rng.integers(1930, 2010)),
            "retrofit_year": year,
            "length_m": 10 ** rng.uniform(0.5, 3),
            "width_m": rng.uniform(3, 20),
        }
        for _ in range(80)
    ]
    return Drawn(assets, {"retrofit_year": 20}, {})


def general(rng):
    curves = [
        {"fragility_id": f"F{n}", "measure": "pga", "state": state}
        # Unequal scatters make the curves cross.
        | {"median": median, "log_sd": rng.uniform(0.2, 0.9), "loss_ratio": ratio}
        for n in range(20)
        for state, median, ratio in zip(
            "abc", np.sort(rng.uniform(200, 2000, 3)), np.sort(rng.random(3)), strict=True
        )
    ]
    assets = [{"fragility_id": f"F{n}", "capacity_factor": rng.uniform(0.5, 2)} for n in range(20)]
    return Drawn(assets, {"capacity_factor": 1.2}, {"fragilities": curves})


def slopes(rng):
    assets = [
        {
            "angle_deg": rng.uniform(20, 85),
            "soil_depth_m": rng.uniform(0.5, 4),
            "unit_weight_kn_m3": rng.uniform(16, 21),
            "cohesion_kpa": rng.uniform(4, 20),
            "cohesion_sd_kpa": rng.uniform(0.3, 3),
            "friction_deg": rng.uniform(22, 40),
            "tan_friction_sd": rng.uniform(0.01, 0.1),
            "reinforcement_kpa": rng.uniform(0, 2),
            "drain_per_h": rng.uniform(0, 0.1),
            "method": rng.choice(["fosm", "monte_carlo"]),
            "slope_type": rng.choice(["cut", "fill"]),
            "storm": rng.choice(["front", "centre", "rear"]),
            "p_reach_road": rng.uniform(0, 0.5),
            "p_reach_houses": rng.uniform(0, 0.5),
        }
        | {name: rng.uniform(1e6, 1e8) for name in YEN_COLUMNS}
        for _ in range(30)
    ]
    stronger = ["cohesion_kpa", "friction_deg", "reinforcement_kpa", "drain_per_h"]
    return Drawn(assets, dict.fromkeys(stronger, 1.2) | {"angle_deg": 0.85}, {})


def liquefaction(rng):
    assets, layers = [], []
    for n, code in enumerate(FORMULAS * 4):
        depths = np.cumsum([0, *rng.uniform(1, 5, 6)]).round(2)
        layers += [
            {
                "borehole_id": f"log{n}",
                "top_m": depths[at],
                "bottom_m": depths[at + 1],
                "n_value": rng.uniform(0, 30),
                "fines_pct": rng.uniform(0, 60),
                "d50_mm": 10 ** rng.uniform(-1.3, 0.7),
                "unit_weight_kn_m3": rng.uniform(16, 21),
            }
            for at in range(6)
        ]
        assets.append(
            {
                "borehole_id": f"log{n}",
                "code": code,
                "water_table_m": rng.uniform(0, 5),
                "cov": rng.uniform(0, 0.6),
                "distribution": rng.choice(["lognormal", "normal"]),
                "motion_type": rng.choice(["type1", "type2"]),
                "improved_depth_m": rng.uniform(2, 15),
                "improved_n_value": rng.uniform(2, 20),
            }
        )
    layers += [
        layer | {"borehole_id": layer["borehole_id"] + "dense", "n_value": layer["n_value"] * 1.3}
        for layer in layers
    ]
    return Drawn(assets, {"improved_n_value": 1.3, "borehole_id": "dense"}, {"layers": layers})


def earthfills(rng):
    assets = [
        {
            "height_m": (height := rng.uniform(3, 9)),
            "crest_width_m": rng.uniform(3, 6),
            "upstream_slope": rng.uniform(1.8, 3),
            "downstream_slope": rng.uniform(1.8, 3),
            "foundation_depth_m": rng.uniform(0, 3),
            "water_level_m": height * rng.uniform(0, 0.8),
            "unit_weight_kn_m3": rng.uniform(17, 20),
            "cohesion_kpa": rng.uniform(10, 25),
            "cohesion_cov": rng.uniform(0, 0.4),
            "friction_deg": rng.uniform(24, 35),
            "downstream_loss_yen": rng.uniform(0, 1e9),
            "method": method,
        }
        for method in ("modified_fellenius", "fellenius", "bishop")
    ]
    return Drawn(assets, {"cohesion_kpa": 1.2, "friction_deg": 1.1}, {})


DRAWS = {
    f.__name__: f for f in (buildings, liquefaction, bridges, piers, earthfills, slopes, general)
}


@dataclass(frozen=True)
class Case:
    rows: pd.DataFrame
    stronger: list[str]
    fragility: Fragility
    loss: Loss

    def of(self, option):
        return (self.rows["option"] == option).to_numpy()

    def risk(self, seed, rate_factor=1.0, scale=1.0):
        """Against a curve of random shape and reach, which cuts both ends of the grid."""
        rng = np.random.default_rng(seed)
        low, high = self.loss.levels[[rng.integers(5, 30), -rng.integers(5, 30)]]
        log_rates = rng.uniform(-3, 2) - np.cumsum(rng.uniform(0, 1.2, 20))
        each = np.ones(len(self.rows), dtype=np.int64)
        hazard = SiteCurves(
            np.log(np.geomspace(low, high, 20)),
            log_rates + np.log(rate_factor),
            0 * each,
            20 * each,
            np.log(scale) * each,
            1.0 * each,
            each == 0,
            each == 0,
        )
        return assess(self.loss, hazard, 50, 475)


def compute(folder, name, drawn):
    kind, assets, options = KINDS[name], [], []
    for n, own in enumerate(drawn.assets):
        value = {"value_yen": 1e7 * (n + 1)} if kind.value != "none" else {}
        assets.append(asset := {"asset_id": f"A{n:02}", "hazard_id": "H"} | value | own)
        changes = {
            column: {
                column: asset[column] + by if isinstance(by, str | int) else asset[column] * by
            }
            for column, by in drawn.stronger.items()
        }
        changes["nothing"] = {}
        changes["the same"] = {name: asset[name] for name in own}
        changes["dearer"] = {c: yen * DEARER for c, yen in asset.items() if c.endswith("_yen")}
        options += [
            {"asset_id": asset["asset_id"], "option": option, "cost_yen": 1e6} | changed
            for option, changed in changes.items()
        ]
    tables = {name: assets, "options": options} | drawn.tables
    study = open_study(write_study(folder, toml="[analysis]\nsamples = 64", **tables))
    problems = Problems()
    rows = read_register(study.of_kind(kind.name), study.files, problems).rows
    problems.raise_errors()
    job = study.settings.job(name, rows["measure"][0], rows["states"][0])
    fragility = kind.fragility(rows, job)
    assert not [problem for problem in fragility.problems if problem.severity == "error"]
    return Case(rows, list(drawn.stronger), fragility, compute_loss(rows, fragility, job.levels))


@pytest.fixture(scope="module", params=KINDS)
def case(request, tmp_path_factory):
    drawn = DRAWS[request.param](np.random.default_rng(2005))
    return compute(tmp_path_factory.mktemp(request.param), request.param, drawn)


def assert_at_most(smaller, larger):
    excess = smaller - larger - ROUNDING * np.abs(larger).max()
    assert (excess <= 0).all(), np.argwhere(excess > 0)[:5]


def test_probabilities_lie_between_0_and_1(case):
    found = [case.fragility.probability, case.loss.failure]
    found += [case.risk(seed, 30.0**seed)[name] for seed in range(4) for name in PROBABILITIES]
    ladders, reached = decode_ladders(case.rows["states"][0]), found[0].mean(axis=1)
    for text, at in case.rows.groupby("tree", observed=True).indices.items():
        if text:
            tree = parse_tree(text, ladders)
            found.append(outcome_probabilities(tree, case.rows.iloc[at], reached[at]))
            np.testing.assert_allclose(found[-1].sum(axis=1), 1)
    for values in found:
        assert ((values >= 0) & (values <= 1 + ROUNDING)).all()


def test_a_year_is_no_riskier_than_the_horizon(case):
    assert_at_most(*(case.risk(0)[name] for name in PROBABILITIES))


def test_a_stronger_event_never_does_less_harm(case):
    for by_level in (
        case.fragility.probability,
        case.loss.mean_yen,
        case.loss.failure,
        case.loss.pml_yen,
        case.loss.pml_discrete_yen,
    ):
        assert_at_most(by_level[..., :-1], by_level[..., 1:])


@pytest.mark.parametrize("more", [{"rate_factor": 1.3}, {"scale": 1.1}])
def test_more_hazard_never_lowers_loss(case, more):
    for seed in range(10):
        before, after = case.risk(seed), case.risk(seed, **more)
        assert after["annual_loss_yen"].sum() > before["annual_loss_yen"].sum()
        for name in LOSSES:
            assert_at_most(before[name], after[name])


@pytest.mark.parametrize("relation", ["jshis", "yoshii"])
def test_stiffer_ground_never_amplifies_more(relation):
    assert (np.diff(amplification(np.geomspace(30, 3500, 200), relation)) <= 0).all()


def test_greater_strength_never_raises_loss(case):
    as_is, risk = case.of(AS_IS), case.risk(0)
    for option in case.stronger:
        stronger = case.of(option)
        assert risk["annual_loss_yen"][stronger].sum() < risk["annual_loss_yen"][as_is].sum()
        for values in (case.loss.mean_yen, case.loss.failure, *(risk[name] for name in LOSSES)):
            assert_at_most(values[stronger], values[as_is])


@pytest.mark.parametrize("option", ["nothing", "the same"])
def test_an_option_that_changes_nothing_has_no_benefit_at_all(case, option):
    for values in case.risk(0).values():
        np.testing.assert_array_equal(values[case.of(option)], values[case.of(AS_IS)])


@pytest.mark.parametrize("friction", [{"friction_deg": 28, "friction_cov": 0.15}, {}])
def test_a_flatter_or_wider_pond_is_safer_though_much_of_its_soil_could_not_stand(
    tmp_path, friction
):
    """A new shape has other circles, so this holds for the annual loss and not at every level."""
    shape = {"height_m": 7, "crest_width_m": 3, "upstream_slope": 2.5, "downstream_slope": 1.8}
    soil = {"unit_weight_kn_m3": 18, "cohesion_kpa": 5, "cohesion_cov": 0.4} | friction
    pond = shape | soil | {"foundation_depth_m": 2, "water_level_m": 5.5}
    stronger = {"downstream_slope": 1.2, "upstream_slope": 1.4, "crest_width_m": 1.6}
    case = compute(tmp_path, "earthfills", Drawn([pond], stronger, {}))
    assert any("no shaking" in problem.message for problem in case.fragility.problems)
    for seed in range(5):
        loss = case.risk(seed)["annual_loss_yen"]
        assert all(loss[case.of(option)] < loss[case.of(AS_IS)] for option in stronger)


def test_a_lower_water_table_never_raises_loss(tmp_path):
    """Even in dense sand, whose strength would fall steeply if N were normalised anew."""
    sand = {"top_m": 0, "bottom_m": 20, "fines_pct": 5, "d50_mm": 0.3, "unit_weight_kn_m3": 19}
    logs = {"loose": 8, "dense": 35}
    layers = [sand | {"borehole_id": name, "n_value": n} for name, n in logs.items()]
    sites = [{"borehole_id": name, "water_table_m": 1, "cov": 0} for name in logs]
    case = compute(tmp_path, "liquefaction", Drawn(sites, {"water_table_m": 3}, {"layers": layers}))
    loss = case.loss.mean_yen.mean(axis=1)
    change = loss[case.of("water_table_m")] - loss[case.of(AS_IS)]
    assert (change <= 0).all()
    assert (change.min(axis=1) < 0).all()


def test_loss_scales_with_value(case):
    as_is, dearer, risk = case.of(AS_IS), case.of("dearer"), case.risk(0)
    for name in ("annual_loss_yen", "annual_loss_se_yen", "pml_yen", "nel_ratio", *PROBABILITIES):
        factor = DEARER if name.endswith("_yen") else 1
        np.testing.assert_allclose(
            risk[name][dearer], factor * risk[name][as_is], 1e-6, ROUNDING * risk[name].max()
        )
