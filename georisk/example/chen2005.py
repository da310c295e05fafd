"""The case study of Chen, Zen, Isayama and Kasama (2005), written out as a study to run."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats

# Table 2, at depths of 1 to 10 m.
N_VALUES = (4, 4, 11, 9, 16, 19, 15, 16, 17, 8)
D50_MM = (0.26, 0.20, 0.19, 0.16, 0.20, 0.20, 0.17, 0.18, 0.15, 0.17)
FINES_PCT = (13, 10, 7, 12, 12, 12, 8, 1, 27, 28)
UNIT_WEIGHT_KN_M3 = 18.5
COVS = (0.2, 0.5, 0.8)
VALUE_YEN = 1_500_000_000
WATER_TABLE_M = 0.5  # not in the paper; chosen to come close to its figures
# Eq. 12: the factors of x, and of its square, cube and fourth roots.
HAZARD_MODELS = {"A": (0.24918, -6.9211, 19.328, -11.728), "B": (0.80323, -4.0838, 3.4632, 0.78309)}
LEVELS_GAL = np.arange(10.0, 301, 10)  # the paper's range; eq. 12 is no curve below a few Gal

_STUDY = """\
# The case study of Chen, Zen, Isayama and Kasama (2005), Journal of JSCE no. 792, pp. 61-73:
# its model ground under hazard models A and B, with three coefficients of variation.
# The water table and K(P_L) are assumed, since its text gives neither. Its hazard stops at 300 Gal,
# so the run warns of the loss at that end. For its eq. 14, set loss_rule to chen2005.
name = "Chen et al. (2005)"

[hazard]
files = ["hazard.csv"]

[assets]
liquefaction = "sites.csv"
layers = "layers.csv"

[analysis]
basis = "papers"
samples = 8192
pml_return_period = 25  # model A reaches 300 Gal once in 36 years
"""


def annual_probability(model: str, pga_gal: Floats) -> Floats:
    """Return the annual probability of exceeding each PGA under a hazard model (eq. 12)."""
    factors = enumerate(HAZARD_MODELS[model], 1)
    roots = sum(factor * pga_gal ** (1 / order) for order, factor in factors)
    return np.asarray(1 / (np.exp(-pga_gal) + roots))


def layers() -> pd.DataFrame:
    """Return Table 2 as layers, half a metre either side of each depth, and up to the surface."""
    bottom_m = np.arange(len(N_VALUES)) + 1.5
    return pd.DataFrame(
        {
            "borehole_id": "table2",
            "top_m": [0, *bottom_m[:-1]],
            "bottom_m": bottom_m,
            "n_value": N_VALUES,
            "fines_pct": FINES_PCT,
            "d50_mm": D50_MM,
            "unit_weight_kn_m3": UNIT_WEIGHT_KN_M3,
        }
    )


def write(folder: Path) -> None:
    """Write the study: a site for each hazard model and coefficient of variation."""
    sites = pd.DataFrame(
        {
            "asset_id": f"{model}-{cov}",
            "name": f"Model {model}, CoV {cov}",
            "group": model,
            "hazard_id": model,
            "value_yen": VALUE_YEN,
            "borehole_id": "table2",
            "water_table_m": WATER_TABLE_M,
            "code": "jra2002",
            "cov": cov,
            "distribution": "normal",
            "loss_rule": "mean",
        }
        for model, cov in product(HAZARD_MODELS, COVS)
    )
    hazard = pd.concat(
        pd.DataFrame(
            {
                "hazard_id": model,
                "measure": "pga",
                "level": LEVELS_GAL,
                "probability": annual_probability(model, LEVELS_GAL),
                "years": 1,
            }
        )
        for model in HAZARD_MODELS
    )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.toml").write_text(_STUDY, encoding="utf-8")
    for name, table in {"sites": sites, "layers": layers(), "hazard": hazard}.items():
        table.to_csv(folder / f"{name}.csv", index=False, encoding="utf-8", float_format="%.8g")
