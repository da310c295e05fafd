"""Small liquefaction studies, and a second, plain implementation to hold the kernel against."""

from contextlib import closing
from types import SimpleNamespace

import numpy as np
from scipy.stats import norm

from georisk.core.measures import LEVELS
from georisk.core.problems import Problems
from georisk.example import chen2005
from georisk.models.kind import Job
from georisk.models.liquefaction import KIND
from georisk.study.assets import read_register
from georisk.study.load import open_study
from tests.helpers.studies import power_law, write_study

PGA_CURVE = power_law(measure="pga", level_475=350.0)
HAZUS = {"shallow": (10, 1.256), "piles": (486, 2.362)}  # inches
TABLE_2 = chen2005.layers().assign(borehole_id="B").to_dict("records")


def site(asset_id="S", **changes):
    given = {"hazard_id": "H", "value_yen": 1e8, "borehole_id": "B", "water_table_m": 0.5}
    return {"asset_id": asset_id} | given | changes


def layer(top_m, bottom_m, n_value=8, **changes):
    soil = {"fines_pct": 5, "d50_mm": 0.3, "unit_weight_kn_m3": 19, "n_value": n_value}
    return {"borehole_id": "B", "top_m": top_m, "bottom_m": bottom_m} | soil | changes


def study(folder, sites, layers=TABLE_2, toml="", **tables):
    tables = {"liquefaction": sites} | ({"layers": layers} if layers else {}) | tables
    return write_study(folder, PGA_CURVE, toml, **tables)


def prepared(folder, sites, layers=TABLE_2, toml="", **tables):
    """Rows, `boreholes` table, settings and remarks of a study, as `georisk check` finds them."""
    opened = open_study(study(folder, sites, layers, toml, **tables))
    problems = Problems(opened.problems)
    with closing(opened.files):
        register = read_register(opened.of_kind(KIND.name), opened.files, problems)
    return SimpleNamespace(
        rows=register.rows,
        boreholes=register.tables.get("boreholes"),
        settings=opened.settings.of_kind("liquefaction"),
        errors=[str(problem) for problem in problems.errors],
        warnings=[str(problem) for problem in problems.warnings],
    )


def job(case, levels=LEVELS["pga"], samples=1024, seed=0):
    return Job("pga", np.asarray(levels, float), KIND.ladders[0], samples, seed, case.settings)


def simulate(case, **settings):
    assert not case.errors
    return KIND.fragility(case.rows, job(case, **settings))


def plain_index_2002(factors, levels_gal, water_table_m=0.5):
    """P_L [level, sample] on the paper's ground, from factors [(N, Fc), sample, layer]."""
    fl = plain_fl_2002(factors, levels_gal, water_table_m)
    return np.maximum(1 - fl, 0) @ (10 - 0.5 * np.arange(1.0, 11))


def plain_fl_2002(factors, levels_gal, water_table_m=0.5):
    """Likewise F_L, as [level, sample, layer]."""
    depth = np.arange(1.0, 11)
    total = 18.5 * depth
    effective = total - 9.8 * (depth - water_table_m)
    n1 = 170 * np.array(chen2005.N_VALUES) * factors[0] / (effective + 70)
    fc = np.minimum(np.array(chen2005.FINES_PCT) * factors[1], 100)
    c1 = np.select([fc < 10, fc < 60], [1, (fc + 40) / 50], fc / 20 - 1)
    na = c1 * n1 + np.where(fc < 10, 0, (fc - 10) / 18)
    strength = 0.0882 * np.sqrt(na / 1.7) + np.where(na < 14, 0, 1.6e-6 * np.abs(na - 14) ** 4.5)
    loads = np.outer(levels_gal, (1 - 0.015 * depth) * total / effective) / 980
    return strength / loads[:, None]


def strain(n, fs):
    """Idriss and Boulanger (2008), branch by branch."""
    limit = min(max(1.859 * (1.1 - (n / 46) ** 0.5) ** 3, 0), 0.5)
    f_alpha = 0.032 + 0.69 * max(n, 7) ** 0.5 - 0.13 * max(n, 7)
    if fs >= 2:
        shear = 0
    elif fs <= f_alpha:
        shear = limit
    else:
        shear = min(limit, 0.035 * (2 - fs) * (1 - f_alpha) / (fs - f_alpha))
    return 1.5 * np.exp(-0.369 * n**0.5) * min(0.08, shear)


def hazus(settlement_cm, foundation):
    median_in, beta = HAZUS[foundation]
    return norm.cdf(np.log(settlement_cm / 2.54 / median_in) / beta) * (0.8 * 0.404 + 0.2)
