"""The people at risk, and the share of them that a failure kills."""

import pandas as pd

from georisk.core.language import Phrase
from georisk.loss.tree import PEOPLE
from georisk.models.kind import Idle
from georisk.tables.assumed import Assumption, assume
from georisk.tables.columns import Column

# Tokyo's estimate gives deaths for each house destroyed. This turns them into a share of people.
_PEOPLE_A_HOUSE = 2.5
_TOKYO = Phrase("Tokyo's estimate of 2022, for an assumed 2.5 people a house")
# Each is the share that die, and its source.
WOOD = 0.0676 / _PEOPLE_A_HOUSE, _TOKYO
NOT_WOOD = 0.0084 / _PEOPLE_A_HOUSE, _TOKYO
BELOW_SLOPE = 0.098 / _PEOPLE_A_HOUSE, _TOKYO
FLOOD = 0.01, Phrase("Graham 1999, for a flood of low severity with no warning")

NOBODY = Idle(
    lambda rows: rows.filter([*PEOPLE, "event_tree"]).isna().all(axis=1),
    Phrase("where no people are stated"),
    ("death_rate",),
)


def life_columns(name: str, who: str, meaning: str, failure: str) -> tuple[Column, Column]:
    return (
        Column(
            name,
            f"people {who}, on average over day and night; for `annual_deaths`",
            at_least=0,
            below=1e8,
            meanings=(meaning,),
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
    rows: pd.DataFrame, people: str, default: tuple[float, str], where: pd.Series | bool = True
) -> pd.DataFrame:
    """Fills the blanks. It is marked as assumed only where there are people for it to act on."""
    (rate, source), blank = default, rows["death_rate"].isna() & where
    rows = assume(
        rows, blank & rows[people].notna(), Assumption("death_rate", f"{rate:.2g}", source)
    )
    return rows.assign(death_rate=rows["death_rate"].mask(blank, rate))
