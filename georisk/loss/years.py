"""Losses that differ from year to year: of an asset that has stood, and of a work that ages."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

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
        return np.asarray((1 - self.ageing_per_year) ** age)


class Course(NamedTuple):
    loss_yen: Floats  # [year]
    horizon_failure_probability: float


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
        fails, loss_yen = first_failures(loss, exceeded, row, record.as_is[row], effect)
        courses[names[row]] = Course(loss_yen, min(fails.sum(), 1))
    return courses


def with_ageing(
    risk: pd.DataFrame, courses: Mapping[Name, Course], effects: Mapping[Name, Floats]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`risk` with the horizon probability of works that age, and the table `LOSS_BY_YEAR`."""
    courses, risk = dict(courses), risk.set_index(["asset_id", "option"])
    figures = ["annual_loss_yen", "horizon_failure_probability"]
    aged = [name for name in effects if name in risk.index]
    standing = [(asset_id, AS_IS) for asset_id, _ in aged]
    pairs = (risk.loc[names, figures].to_numpy() for names in (aged, standing))
    for name, new, old in zip(aged, *pairs, strict=True):
        worn = new + (1 - effects[name][:, None]) * (old - new)
        courses.setdefault(name, Course(worn[:, 0], worn[:, 1].mean()))
    risk.loc[aged, figures[1]] = [courses[name].horizon_failure_probability for name in aged]
    if not courses:
        return risk.reset_index(), LOSS_BY_YEAR.empty()
    by_year = pd.DataFrame({name: courses[name].loss_yen for name in sorted(courses)})
    by_year = by_year.set_axis(by_year.index + 1).rename_axis("year").T
    long = by_year.rename_axis(["asset_id", "option"]).stack().rename("loss_yen")
    return risk.reset_index(), long.reset_index()


def courses_in(loss_by_year: pd.DataFrame) -> dict[Name, Floats]:
    """The reverse: each row's losses, in the order of the years."""
    losses = loss_by_year["loss_yen"].to_numpy()
    rows = loss_by_year.groupby(["asset_id", "option"]).indices
    return {name: losses[own] for name, own in rows.items()}
