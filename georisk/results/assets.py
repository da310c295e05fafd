"""Tables worked out an asset at a time: its event tree with numbers, and its life-cycle costs."""

import numpy as np
import pandas as pd

from georisk.core.rows import AS_IS
from georisk.core.schema import NUMBER, TEXT, TableSchema
from georisk.decide.economics import CROSSINGS, LIFE_CYCLE, life_cycle
from georisk.loss.curves import YEARS_STOOD
from georisk.loss.fragility import decode_ladders
from georisk.loss.integrate import value_at
from georisk.loss.outcomes import outcome_costs, outcome_deaths, outcome_probabilities
from georisk.loss.tree import parse_tree
from georisk.loss.years import courses_in, with_lives
from georisk.models.kind import AssetResult, View

OUTCOMES = TableSchema(
    "outcomes",
    "Each asset's event tree with its numbers; none where loss comes straight from the samples",
    {
        "asset_id": (TEXT, "the asset"),
        "option": (TEXT, "`as_is`, or the option"),
        "outcome": (TEXT, "the branches taken, joined by ` > `"),
        "outcome_ja": (TEXT, "the same in Japanese"),
        "operator_cost_yen": (NUMBER, "if it happens"),
        "user_cost_yen": (NUMBER, "if it happens"),
        "deaths": (NUMBER, "if it happens; blank where nobody is stated"),
        "pml_level_probability": (NUMBER, "in an event of the level `pml_level`"),
        "annual_probability": (NUMBER, "of being the outcome of the year's worst event"),
        "annual_loss_yen": (NUMBER, "its part of the annual loss"),
    },
)


def _outcomes(asset: AssetResult) -> pd.DataFrame:
    fragility, risk = asset.table("fragility"), asset.table("risk").set_index("option")
    if YEARS_STOOD in asset.rows:
        fragility = asset.table("risk_curves").rename(
            columns={"failure_probability": "probability"}
        )
    frames = [OUTCOMES.empty().drop(columns="asset_id")]
    for position in np.flatnonzero(asset.rows["tree"] != "").tolist():
        row = asset.rows.iloc[[position]]
        option = row["option"].item()
        tree = parse_tree(row["tree"].item(), decode_ladders(row["states"].item()))
        own = fragility[fragility["option"] == option]
        levels = own["level"].unique()
        reached = own["probability"].to_numpy().reshape(1, -1, len(levels))
        level = np.full(reached.shape[1], risk.loc[option, "pml_level"])
        at_level = value_at(levels, reached[0], level)[None, :, None]
        costs, hazard = outcome_costs(tree, row), asset.hazard(option)
        annual = hazard.mean(levels, outcome_probabilities(tree, row, reached))[0]
        # A year with no event on the curve ends as one without damage does.
        annual += (
            (1 - hazard.weights(levels, 1)[0, 0])
            * outcome_probabilities(tree, row, 0 * at_level)[0, :, 0]
            * (costs.total[0] == 0)
        )
        frames.append(
            pd.DataFrame(
                {
                    "option": option,
                    "outcome": [" > ".join(t.en for t in o.path) for o in tree.outcomes],
                    "outcome_ja": [" > ".join(t.ja for t in o.path) for o in tree.outcomes],
                    "operator_cost_yen": costs.operator[0],
                    "user_cost_yen": costs.user[0],
                    "deaths": outcome_deaths(tree, row)[0],
                    "pml_level_probability": outcome_probabilities(tree, row, at_level)[0, :, 0],
                    "annual_probability": annual,
                    "annual_loss_yen": annual * costs.total[0],
                }
            )
        )
    return pd.concat(frames)


def _life_cycle(asset: AssetResult) -> tuple[pd.DataFrame, pd.DataFrame]:
    analysis = asset.settings["analysis"]
    life_yen = analysis.get("life_yen")
    risk, options = (
        table.assign(
            annual_loss_yen=with_lives(table["annual_loss_yen"], table["annual_deaths"], life_yen)
        )
        for table in map(asset.table, ("risk", "options"))
    )
    before = risk.set_index("option").loc[AS_IS, "annual_loss_yen"]
    courses = courses_in(asset.table("loss_by_year"), life_yen)
    terms = analysis["horizon_years"], analysis["discount_rate"]
    return life_cycle(before, options, *terms, {name: own for (_, name), own in courses.items()})


VIEWS = (
    View(OUTCOMES, _outcomes),
    View(LIFE_CYCLE, lambda asset: _life_cycle(asset)[0]),
    View(CROSSINGS, lambda asset: _life_cycle(asset)[1]),
)
