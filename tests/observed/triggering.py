"""The liquefaction codes on the case histories of Cetin et al. (2018)."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize, minimize_scalar
from scipy.stats import mannwhitneyu, norm

from georisk.ground import soils
from georisk.models.liquefaction.codes import BUILT_IN
from georisk.models.liquefaction.codes.base import Conditions, Soil
from tests.observed.evidence import frame

CODES = (
    "jra1990",
    "jra2002",
    "jra2017",
    "aij2019",
    "tokimatsu_yoshimi",
    "iwasaki_tatsuoka",
    "bi2014",
)
DEFAULTS = Conditions(
    magnitude=7.5, inland_motion=False, strain_constant=83.7, hammer_energy_pct=72
)
# The cases give no D50, so it is read off the road bridge code's typical soils.
TYPICAL = (
    *(soils.COARSE_SAND, soils.MEDIUM_SAND, soils.FINE_SAND, soils.VERY_FINE_SAND),
    *(soils.SILTY_FINE_SAND, soils.SANDY_SILT, soils.SILT, soils.TOPSOIL),
)


def cases_with_fl(evidence):
    """Those that plainly did or did not liquefy, with F_L under each code."""
    cases = evidence.table("spt_cases_cetin2018").dropna(subset="liquefied")
    # Nor do they give the field N, so the usual corrections for stress and rod length are undone.
    stress = np.sqrt(101.3 / cases["effective_kpa"]).clip(upper=2)
    rod = np.array([0.75, 0.8, 0.85, 0.95, 1])[np.digitize(cases["depth_m"] + 1.2, [3, 4, 6, 10])]
    n_value = cases["n1_60"] / stress / rod * 60 / DEFAULTS.hammer_energy_pct
    fines = cases["fines_pct"]
    log_d50 = np.interp(
        fines, [s.fines_pct for s in TYPICAL], np.log10([s.d50_mm for s in TYPICAL])
    )
    ground = list(map(Soil, n_value, fines, 10**log_d50, log_d50, cases["effective_kpa"]))
    shaking = cases["amax_g"] * cases["total_kpa"] / cases["effective_kpa"]
    for name in CODES:
        code = BUILT_IN[name]
        load = shaking * code.load(cases["depth_m"].to_numpy(), DEFAULTS.magnitude)
        cases[name] = (
            np.array([max(code.resistance(soil, DEFAULTS), 1e-3) for soil in ground]) / load
        )
    return cases.astype({"liquefied": bool})


def hit_rates(evidence):
    every, lines = cases_with_fl(evidence), {f"`{name}`": {} for name in CODES}
    for label, cases in (("all", every), ("Japan", every[every["japan"] == 1])):
        for name in CODES:
            did, did_not = (cases[name][cases["liquefied"] == seen] for seen in (True, False))
            lines[f"`{name}`"] |= {
                f"Hits, {label}": (did < 1).mean(),
                f"False alarms, {label}": (did_not < 1).mean(),
                f"AUC, {label}": mannwhitneyu(did_not, did).statistic / len(did) / len(did_not),
            }
    return frame("Code", lines)


def _probit(fl, liquefied):
    """F50 and s of P = Φ(ln(F50 / F_L) / s), by maximum likelihood."""
    sign = np.where(liquefied, 1, -1)

    def misfit(logs):
        return -norm.logcdf(sign * (logs[0] - np.log(fl)) / np.exp(logs[1])).sum()

    return np.exp(minimize(misfit, [0, -1], method="Nelder-Mead", tol=1e-7).x)


def triggering_bias(evidence):
    cases, lines = cases_with_fl(evidence).query("japan == 1"), {}
    years = cases["earthquake"].str[:4]  # a main shock and its aftershock are left out together
    for name in CODES:
        middle, scatter = _probit(cases[name], cases["liquefied"])
        without = pd.Series(
            {
                y: _probit(*(cases[c][years != y] for c in (name, "liquefied")))[0]
                for y in set(years)
            }
        )
        lines[f"`{name}`"] = {
            "F50": middle,
            "s": scatter,
            "Least F50 without one earthquake": without.min(),
            "Most": without.max(),
            "Right on the one left out": (
                (cases[name] < years.map(without)) == cases["liquefied"]
            ).mean(),
            "Right at F_L = 1": ((cases[name] < 1) == cases["liquefied"]).mean(),
        }
    return frame("Code", lines)


def surface_signs(evidence):
    cases = evidence.table("lpi_manifestation_cpt")
    names = ["under 1", "1 to 5", "5 to 10", "10 to 15", "over 15"]
    classes = pd.cut(cases["lpi"], [-1, 1, 5, 10, 15, 101], labels=names)
    median_pl = surface_median_pl(cases)
    rows = {
        "Liquefaction seen at the surface": cases["manifested"],
        "The fit": cases["lpi"] / (cases["lpi"] + median_pl),
    }
    shares = {name: row.groupby(classes, observed=True).mean() for name, row in rows.items()}
    return frame("P_L", {name: row.to_dict() for name, row in shares.items()})


def surface_median_pl(cases):
    """c of P = P_L / (P_L + c), by maximum likelihood on the cases with any P_L."""
    index, seen = cases.query("lpi > 0")[["lpi", "manifested"]].to_numpy().T

    def misfit(c):
        return -np.log(np.where(seen, index, c) / (index + c)).sum()

    return minimize_scalar(misfit, bounds=(1, 30)).x
