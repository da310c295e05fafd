"""A pier's outcomes beside the beta distribution that is fitted to them (Takazawa's Fig. 3)."""

import numpy as np
import pandas as pd

from georisk.core.chart import LOSS_AXIS, Axis, Chart, Series
from georisk.core.language import Text
from georisk.core.rows import AS_IS
from georisk.core.schema import NUMBER, TEXT, TableSchema
from georisk.loss.outcomes import PML_CONFIDENCE, beta_shapes
from georisk.models.kind import AssetResult, View

_POINTS = 101


def beta_fit(asset: AssetResult) -> pd.DataFrame:
    """Return the distribution of each option's loss at its PML level, and the beta fit to it."""
    from scipy.special import betainc

    tables = []
    for option, outcomes in asset.table("outcomes").groupby("option", sort=False):
        cost_yen = (outcomes["operator_cost_yen"] + outcomes["user_cost_yen"]).to_numpy()
        chance = outcomes["pml_level_probability"].to_numpy()
        worst_yen = cost_yen.max() or 1.0
        ratio = cost_yen / worst_yen
        mean = np.array([chance @ ratio])
        variance = chance @ ratio**2 - mean**2
        shown_ratio = np.union1d(np.linspace(0, 1, _POINTS).round(12), ratio.round(12))
        columns = {
            "option": option,
            "loss_yen": shown_ratio * worst_yen,
            "outcomes_probability": (ratio.round(12) <= shown_ratio[:, None]) @ chance,
            "beta_probability": betainc(*beta_shapes(mean, variance), shown_ratio),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


BETA_FIT = View(
    TableSchema(
        "pier_beta_fit",
        "The chance that a pier's loss is no more than each amount, at its `pml_level`",
        {
            "asset_id": (TEXT, "the pier"),
            "option": (TEXT, "`as_is`, or the option"),
            "loss_yen": (NUMBER, "from nothing to the worst outcome"),
            "outcomes_probability": (NUMBER, "from the outcomes as they are"),
            "beta_probability": (NUMBER, "from their beta distribution; blank if none fits"),
        },
    ),
    beta_fit,
)


def charts(asset: AssetResult) -> list[Chart]:
    """Return the chart of the pier's outcomes as it stands, beside their beta fit."""
    fit = beta_fit(asset)
    fit = fit[fit["option"] == AS_IS]
    loss_yen = fit["loss_yen"]
    gal = asset.table("risk").set_index("option").loc[AS_IS, "pml_level"]
    return [
        Chart(
            Text(
                f"Outcomes and their beta fit at {gal:.0f} Gal",
                f"{gal:.0f} Gal での損失の分布と β 分布近似",
            ),
            LOSS_AXIS,
            Axis(Text("Probability of no more loss", "非超過確率")),
            [
                Series(Text("outcomes", "被害形態"), loss_yen, fit["outcomes_probability"], "step"),
                Series(Text("beta fit", "β 分布"), loss_yen, fit["beta_probability"]),
                Series("90 %", [0, loss_yen.max()], [PML_CONFIDENCE] * 2, "dashed", "#999999"),
            ],
        )
    ]
