"""Sums by group, and for the whole study."""

import pandas as pd

from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.decide.ranges import LOSS_RANGE, RANK_RANGE

_SUMS = {
    "assets": (INTEGER, "how many it has"),
    "annual_loss_yen": (NUMBER, "the sum over them"),
}
_PLANNED = {
    "plan_cost_yen": (NUMBER, "what the plan spends here"),
    "annual_loss_after_plan_yen": (NUMBER, "what is left once the plan is built"),
    **LOSS_RANGE,
    "annual_deaths": (NUMBER, "of the assets that state people; blank if none does"),
    "plan_benefit_yen": (NUMBER, "of the plan's works here"),
    "plan_benefit_low_yen": (NUMBER, "its 5 % point"),
    "plan_benefit_high_yen": (NUMBER, "its 95 % point"),
}
GROUPS = TableSchema(
    "groups",
    "Totals by route or district",
    {
        "rank": (INTEGER, "1 has the largest annual loss"),
        "group": (TEXT, "blank for the assets that have none"),
        **_SUMS,
        "share": (NUMBER, "of the study's annual loss"),
        "top_asset_id": (TEXT, "its first asset in the ranking"),
        **_PLANNED,
        **RANK_RANGE,
    },
)
TOTALS = TableSchema(
    "totals",
    "One row: the whole study",
    {
        **_SUMS,
        **_PLANNED,
        "plan_probability_pays": (NUMBER, "that its works together repay; blank if there is none"),
        "annual_deaths_after_plan": (NUMBER, "as `annual_deaths`, once the plan is built"),
    },
)


def total_up(
    ranking: pd.DataFrame, plan: pd.DataFrame, loss_ranges: pd.DataFrame, plan_ranges: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Return the tables `groups` and `totals`.

    Both kinds of ranges are by `group`, with one more line that `is_total`.
    """
    works = plan.set_index("rank")[["cost_yen", "annual_loss_yen", "annual_deaths"]]
    works = works.reindex(ranking["rank"]).set_axis(ranking.index)
    figures = ranking[["annual_loss_yen", "annual_deaths"]].assign(
        assets=1,
        plan_cost_yen=works["cost_yen"].fillna(0.0),
        annual_loss_after_plan_yen=works["annual_loss_yen"].fillna(ranking["annual_loss_yen"]),
        annual_deaths_after_plan=works["annual_deaths"].fillna(ranking["annual_deaths"]),
    )
    by_group = figures.groupby(ranking["group"], dropna=False).sum(min_count=1).reset_index()
    top_assets = ranking[["group", "asset_id"]].drop_duplicates("group")
    by_group = by_group.merge(top_assets.rename(columns={"asset_id": "top_asset_id"}))
    whole_study = figures.sum(min_count=1).to_frame().T

    sums = pd.concat([by_group.assign(is_total=False), whole_study.assign(is_total=True)])
    sums = sums.astype({"group": "str"})
    for ranges in (loss_ranges, plan_ranges):
        sums = sums.merge(ranges, how="left", on=["group", "is_total"])
    sums = sums.fillna({name: 0.0 for name in plan_ranges if name.endswith("_yen")})

    totals = sums[sums["is_total"]][list(TOTALS.columns)]
    groups = sums[~sums["is_total"]].filter(GROUPS.columns)
    groups = groups.sort_values(
        ["annual_loss_yen", "group"], ascending=[False, True], ignore_index=True
    )
    share = groups["annual_loss_yen"] / (totals["annual_loss_yen"].item() or 1)
    return {"groups": groups.assign(rank=groups.index + 1, share=share), "totals": totals}
