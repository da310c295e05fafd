"""The order of priority."""

from collections.abc import Iterable

import pandas as pd

from georisk.core.rows import AS_IS, CARRIED
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.decide.ranges import LOSS_RANGE
from georisk.loss.risk import RISK

RANKING = TableSchema(
    "ranking",
    "Every asset, by expected annual loss. Your own columns follow, as text",
    {
        "rank": (INTEGER, "1 has the largest annual loss; ties go by `asset_id`"),
        "asset_id": (TEXT, "the asset"),
        "kind": (TEXT, "its key under `[assets]`"),
        "name": (TEXT, "as given"),
        "group": (TEXT, "as given"),
        "lat": (NUMBER, "degrees"),
        "lon": (NUMBER, "degrees"),
        **{
            name: field
            for name, field in RISK.columns.items()
            if name not in ("asset_id", "option")
        },
        "group_rank": (INTEGER, "rank within its group"),
        **LOSS_RANGE,
        "evidence": (
            TEXT,
            "`register` if a class, a standard section or your `defaults` stood in for its own "
            "strength; else `survey`. Blank in a run stored without it",
        ),
    },
    open=True,
)
LIVES = TableSchema(
    "lives",
    "The assets that state people, by expected annual deaths",
    {
        "deaths_rank": (INTEGER, "1 has the most; ties go by `rank`"),
        **{name: RANKING.columns[name] for name in ("asset_id", "kind", "name", "group")},
        "annual_deaths": (NUMBER, "expected a year"),
        "rank": (INTEGER, "by annual loss, as in the ranking"),
    },
)


def rank_assets(assets: pd.DataFrame, risk: pd.DataFrame, ranges: pd.DataFrame) -> pd.DataFrame:
    """Return the table `RANKING`.

    `assets` has a line for each asset, with its descriptive columns and the user's own. `risk` and
    `ranges`, the table `ASSET_RANGES`, are in order of `asset_id`.
    """
    as_is = risk[risk["option"] == AS_IS].drop(columns="option").reset_index(drop=True)
    if not as_is["asset_id"].equals(ranges["asset_id"]):
        raise ValueError("the risk and its ranges are not of the same assets")
    ranking = as_is.join(ranges[list(LOSS_RANGE)])
    ranking = ranking.sort_values("annual_loss_yen", ascending=False, kind="stable")
    ranking = ranking.merge(assets, on="asset_id", validate="one_to_one")
    ranking["rank"] = ranking.index + 1
    ranking["group_rank"] = ranking.groupby("group", dropna=False).cumcount() + 1
    return ranking.rename(columns=_names_of_carried(ranking.columns))


def rank_by_deaths(ranking: pd.DataFrame) -> pd.DataFrame:
    """Return the table `LIVES`."""
    lives = ranking.filter(LIVES.columns).dropna(subset="annual_deaths")
    lives = lives.sort_values("annual_deaths", ascending=False, kind="stable", ignore_index=True)
    return lives.assign(deaths_rank=lives.index + 1)


def _names_of_carried(columns: Iterable[str]) -> dict[str, str]:
    """Return the name in the ranking of each column of the user's, which must be free."""
    # SQL engines ignore the case of names.
    names_in_use = {name.lower() for name in (*RANKING.columns, "run_id", "geometry")}
    names = {}
    for column in columns:
        if column.startswith(CARRIED):
            name = column.removeprefix(CARRIED)
            while name.lower() in names_in_use:
                name = f"input_{name}"
            names_in_use.add(name.lower())
            names[column] = name
    return names
