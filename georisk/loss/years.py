"""Losses that differ from year to year: of an asset that has stood, and of a work that ages."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike

from georisk.core.arrays import Floats
from georisk.core.rows import AS_IS
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.loss.curves import Loss
from georisk.loss.standing import Record, first_failures

LOSS_BY_YEAR = TableSchema(
    "loss_by_year",
    "Expected loss in each year of the horizon, where it changes and there is an option to weigh",
    {
        "asset_id": (TEXT, "the asset"),
        "option": (TEXT, "`as_is`, or the option"),
        "year": (INTEGER, "1 is the first, whose loss is `annual_loss_yen`"),
        "loss_yen": (NUMBER, "not discounted"),
        "deaths": (NUMBER, "blank where nobody is stated"),
    },
)
Name = tuple[str, str]  # of a row: its asset and option


class Ageing(NamedTuple):
    asset_id: str
    option: str
    ageing_per_year: float
    service_life_years: float  # NaN if it is never renewed

    def effect(self, horizon_years: int) -> Floats:
        """The share of it that is left in each year."""
        age = np.arange(horizon_years) % np.nan_to_num(self.service_life_years, nan=np.inf)
        return np.asarray((1 - np.nan_to_num(self.ageing_per_year)) ** age)


class Course(NamedTuple):
    loss_yen: Floats  # [year]
    deaths: Floats
    horizon_failure_probability: float


def courses_table(courses: Mapping[Name, Course]) -> pa.Table:
    lines = [{"asset_id": a, "option": o, **own._asdict()} for (a, o), own in courses.items()]
    return pa.Table.from_pylist(lines)


def read_courses(table: pa.Table) -> dict[Name, Course]:
    figures = (table[name].to_numpy() for name in Course._fields)
    return dict(zip(names_in(table), map(Course, *figures), strict=True))


def names_in(table: pa.Table) -> list[Name]:
    return list(zip(table["asset_id"].to_pylist(), table["option"].to_pylist(), strict=True))


def positions_of(rows: pd.DataFrame) -> dict[Name, int]:
    names = zip(rows["asset_id"].tolist(), rows["option"].tolist(), strict=True)
    return {name: number for number, name in enumerate(names)}


def effects_of(works: Iterable[Ageing], horizon_years: int) -> dict[Name, Floats]:
    return {(work.asset_id, work.option): work.effect(horizon_years) for work in works}


def courses_since(
    names: list[Name],
    loss: Loss,
    exceeded: Floats,
    record: Record,
    effects: Mapping[Name, Floats],
    horizon_years: int,
) -> dict[Name, Course]:
    """Of the options of assets that have stood, and of those assets."""
    options = np.flatnonzero(record.as_is != np.arange(len(names)))
    courses = {}
    for row in np.union1d(options, record.as_is[options]).tolist():
        effect = effects.get(names[row], np.ones(horizon_years))
        fails, loss_yen, deaths = first_failures(loss, exceeded, row, record.as_is[row], effect)
        courses[names[row]] = Course(loss_yen, deaths, min(fails.sum(), 1))
    return courses


def with_ageing(
    risk: pd.DataFrame, courses: Mapping[Name, Course], effects: Mapping[Name, Floats]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`risk` with the horizon probability of works that age, and the table `LOSS_BY_YEAR`."""
    if not (courses or effects):
        return risk, LOSS_BY_YEAR.empty()
    courses, risk = dict(courses), risk.set_index(["asset_id", "option"])
    figures = ["annual_loss_yen", "annual_deaths", "horizon_failure_probability"]
    aged = [name for name in effects if name in risk.index]
    standing = [(asset_id, AS_IS) for asset_id, _ in aged]
    pairs = (risk.loc[names, figures].to_numpy() for names in (aged, standing))
    for name, new, old in zip(aged, *pairs, strict=True):
        worn = new + (1 - effects[name][:, None]) * (old - new)
        courses.setdefault(name, Course(worn[:, 0], worn[:, 1], worn[:, 2].mean()))
    risk.loc[aged, figures[2]] = [courses[name].horizon_failure_probability for name in aged]
    if not courses:
        return risk.reset_index(), LOSS_BY_YEAR.empty()
    by_year = pd.DataFrame(
        (*name, year, *yearly)
        for name in sorted(courses)
        for year, yearly in enumerate(zip(*courses[name][:2], strict=True), 1)
    )
    return risk.reset_index(), by_year.set_axis(list(LOSS_BY_YEAR.columns), axis=1)


def with_lives(loss_yen: ArrayLike, deaths: ArrayLike, life_yen: float | None) -> Floats:
    """Deaths count only at a price that the user has set."""
    return np.asarray(np.asarray(loss_yen) + (life_yen or 0) * np.nan_to_num(deaths))


def courses_in(loss_by_year: pd.DataFrame, life_yen: float | None) -> dict[Name, Floats]:
    """The reverse: each row's losses, in the order of the years."""
    losses = with_lives(loss_by_year["loss_yen"], loss_by_year["deaths"], life_yen)
    rows = loss_by_year.groupby(["asset_id", "option"]).indices
    return {name: losses[own] for name, own in rows.items()}
