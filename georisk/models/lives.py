"""The people at risk, and the share of them that a failure kills."""

from typing import NamedTuple

import pandas as pd

from georisk.core.language import Phrase
from georisk.loss.tree import PEOPLE
from georisk.models.kind import Idle
from georisk.tables.assumed import Assumption, assume
from georisk.tables.columns import Column


class DeathRate(NamedTuple):
    """This is the share of the people at risk that die, and where the figure comes from."""

    share: float
    source: str


# Tokyo's estimate gives deaths for each house destroyed. This turns them into a share of people.
_PEOPLE_A_HOUSE = 2.5
_TOKYO = Phrase("Tokyo's estimate of 2022, for an assumed 2.5 people a house")
WOOD = DeathRate(0.0676 / _PEOPLE_A_HOUSE, _TOKYO)
NOT_WOOD = DeathRate(0.0084 / _PEOPLE_A_HOUSE, _TOKYO)
BELOW_SLOPE = DeathRate(0.098 / _PEOPLE_A_HOUSE, _TOKYO)
FLOOD = DeathRate(0.01, Phrase("Graham 1999, for a flood of low severity with no warning"))

NOBODY = Idle(
    lambda rows: rows.filter([*PEOPLE, "event_tree"]).isna().all(axis=1),
    Phrase("where no people are stated"),
    ("death_rate",),
)


def life_columns(name: str, who: str, header: str, failure: str) -> tuple[Column, Column]:
    """Return a kind's column of people at risk, and its `death_rate`.

    `who` and `failure` complete their descriptions. `header` is a pattern of the first's header.
    """
    return (
        Column(
            name,
            f"people {who}, on average over day and night; for `annual_deaths`",
            at_least=0,
            below=1e8,
            meanings=(header,),
            incidental=True,
            what="a number of people",
        ),
        Column(
            "death_rate",
            f"share of them that die {failure}; blank takes a published rate",
            "probability",
            meanings=("死者率|死亡率",),
            incidental=True,
            needs=name,
        ),
    )


def with_death_rate(
    rows: pd.DataFrame, people: str, default: DeathRate, where: pd.Series | bool = True
) -> pd.DataFrame:
    """Fill each blank `death_rate`, and mark it as assumed where the row states any people."""
    blank = rows["death_rate"].isna() & where
    assumption = Assumption("death_rate", f"{default.share:.2g}", default.source)
    rows = assume(rows, blank & rows[people].notna(), assumption)
    return rows.assign(death_rate=rows["death_rate"].mask(blank, default.share))
