"""Tables worked out an asset at a time: its event tree with numbers, and its life-cycle costs."""

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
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
    """Return the outcomes of each of an asset's rows that has an event tree."""
    positions = np.flatnonzero(asset.rows["tree"] != "").tolist()
    if not positions:
        return OUTCOMES.empty().drop(columns="asset_id")
    return pd.concat(_outcomes_of_row(asset, asset.rows.iloc[[number]]) for number in positions)


def _outcomes_of_row(asset: AssetResult, row: pd.DataFrame) -> pd.DataFrame:
    option = row["option"].item()
    tree = parse_tree(row["tree"].item(), decode_ladders(row["states"].item()))
    costs = outcome_costs(tree, row)
    hazard = asset.hazard(option)
    levels, reached = _fragility(asset, option)

    risk = asset.table("risk")
    pml_level = risk["pml_level"][risk["option"] == option].item()
    reached_at_pml = value_at(levels, reached, np.full(len(reached), pml_level))[None, :, None]
    pml_level_probability = outcome_probabilities(tree, row, reached_at_pml)[0, :, 0]

    annual_probability = hazard.mean(levels, outcome_probabilities(tree, row, reached[None]))[0]
    # A year with no event on the curve ends as one without damage does.
    no_event = 1 - hazard.weights(levels, 1)[0, 0]
    if_undamaged = outcome_probabilities(tree, row, 0 * reached_at_pml)[0, :, 0]
    annual_probability += no_event * if_undamaged * (costs.total[0] == 0)

    paths = [outcome.path for outcome in tree.outcomes]
    return pd.DataFrame(
        {
            "option": option,
            "outcome": [" > ".join(branch.en for branch in path) for path in paths],
            "outcome_ja": [" > ".join(branch.ja for branch in path) for path in paths],
            "operator_cost_yen": costs.operator[0],
            "user_cost_yen": costs.user[0],
            "deaths": outcome_deaths(tree, row)[0],
            "pml_level_probability": pml_level_probability,
            "annual_probability": annual_probability,
            "annual_loss_yen": annual_probability * costs.total[0],
        }
    )


def _fragility(asset: AssetResult, option: str) -> tuple[Floats, Floats]:
    """Return the levels, and the probability [state, level] of reaching each damage state."""
    if YEARS_STOOD not in asset.rows:
        return asset.reached(option)
    table = asset.table("risk_curves")  # only this table credits an asset with having stood
    failure = table["failure_probability"][table["option"] == option].to_numpy()
    return asset.job.levels, failure[None]


def life_cycle_of(asset: AssetResult) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return an asset's rows of `LIFE_CYCLE` and of `CROSSINGS`."""
    analysis = asset.settings["analysis"]
    life_yen = analysis.get("life_yen")

    def with_price_of_lives(table: pd.DataFrame) -> pd.DataFrame:
        loss_yen = with_lives(table["annual_loss_yen"], table["annual_deaths"], life_yen)
        return table.assign(annual_loss_yen=loss_yen)

    risk = with_price_of_lives(asset.table("risk"))
    courses = courses_in(asset.table("loss_by_year"), life_yen)
    return life_cycle(
        risk["annual_loss_yen"][risk["option"] == AS_IS].item(),
        with_price_of_lives(asset.table("options")),
        analysis["horizon_years"],
        analysis["discount_rate"],
        {option: course for (_, option), course in courses.items()},
    )


VIEWS = (
    View(OUTCOMES, _outcomes),
    View(LIFE_CYCLE, lambda asset: life_cycle_of(asset)[0]),
    View(CROSSINGS, lambda asset: life_cycle_of(asset)[1]),
)
