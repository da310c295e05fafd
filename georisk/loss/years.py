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
from georisk.loss.standing import SurvivalRecord, first_failures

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
    """A work that loses a share of its remaining effect each year, until it is renewed."""

    asset_id: str
    option: str
    ageing_per_year: float
    service_life_years: float  # NaN if it is never renewed

    def effect(self, horizon_years: int) -> Floats:
        """Return the share of the work's effect that is left in each year."""
        age = np.arange(horizon_years) % np.nan_to_num(self.service_life_years, nan=np.inf)
        return np.asarray((1 - np.nan_to_num(self.ageing_per_year)) ** age)


class Course(NamedTuple):
    """How one row's expected loss runs over the years of the horizon."""

    loss_yen: Floats  # [year]
    deaths: Floats
    horizon_failure_probability: float


def courses_table(courses: Mapping[Name, Course]) -> pa.Table:
    """Return courses in the form that `read_courses` reads."""
    lines = [
        {"asset_id": asset_id, "option": option, **course._asdict()}
        for (asset_id, option), course in courses.items()
    ]
    return pa.Table.from_pylist(lines)


def read_courses(table: pa.Table) -> dict[Name, Course]:
    columns = (table[name].to_numpy() for name in Course._fields)
    return dict(zip(names_in(table), map(Course, *columns), strict=True))


def names_in(table: pa.Table) -> list[Name]:
    """Return the asset and option of each row."""
    return list(zip(table["asset_id"].to_pylist(), table["option"].to_pylist(), strict=True))


def positions_of(rows: pd.DataFrame) -> dict[Name, int]:
    """Return the position of each row, by its asset and option."""
    names = zip(rows["asset_id"].tolist(), rows["option"].tolist(), strict=True)
    return {name: position for position, name in enumerate(names)}


def effects_of(works: Iterable[Ageing], horizon_years: int) -> dict[Name, Floats]:
    """Return the share of each work's effect that is left in each year."""
    return {(work.asset_id, work.option): work.effect(horizon_years) for work in works}


def courses_since(
    names: list[Name],
    loss: Loss,
    exceeded: Floats,
    record: SurvivalRecord,
    effects: Mapping[Name, Floats],
    horizon_years: int,
) -> dict[int, Course]:
    """Return, by row, the courses of the options of assets that have stood, and of those assets."""
    courses = {}
    for row in np.union1d(record.option_rows, record.as_is_row[record.option_rows]).tolist():
        effect = effects.get(names[row], np.ones(horizon_years))
        failures = first_failures(loss, exceeded, row, record.as_is_row[row], effect)
        courses[row] = Course(failures.loss_yen, failures.deaths, min(failures.chance.sum(), 1))
    return courses


def with_ageing(
    risk: pd.DataFrame, courses: Mapping[Name, Course], effects: Mapping[Name, Floats]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return `risk` with the horizon probability of works that age, and `LOSS_BY_YEAR`."""
    courses = dict(courses)
    if effects:
        positions = positions_of(risk)
        figures = risk[["annual_loss_yen", "annual_deaths", "horizon_failure_probability"]]
        figures = figures.to_numpy()
        probability = risk["horizon_failure_probability"].to_numpy(copy=True)
        for name in effects.keys() & positions.keys():
            if name not in courses:
                as_new, as_is = figures[positions[name]], figures[positions[name[0], AS_IS]]
                by_year = as_new + (1 - effects[name][:, None]) * (as_is - as_new)
                loss_yen, deaths, probabilities = by_year.T
                courses[name] = Course(loss_yen, deaths, probabilities.mean())
            probability[positions[name]] = courses[name].horizon_failure_probability
        risk = risk.assign(horizon_failure_probability=probability)
    return risk, _loss_by_year(courses)


def _loss_by_year(courses: Mapping[Name, Course]) -> pd.DataFrame:
    if not courses:
        return LOSS_BY_YEAR.empty()
    names = sorted(courses)
    year_count = len(courses[names[0]].loss_yen)
    rows = pd.DataFrame(names, columns=["asset_id", "option"])
    return rows.loc[rows.index.repeat(year_count)].assign(
        year=np.tile(np.arange(1, year_count + 1), len(names)),
        loss_yen=np.concatenate([courses[name].loss_yen for name in names]),
        deaths=np.concatenate([courses[name].deaths for name in names]),
    )


def with_lives(loss_yen: ArrayLike, deaths: ArrayLike, life_yen: float | None) -> Floats:
    """Return the loss with deaths added, which count only at a price that the user has set."""
    return np.asarray(np.asarray(loss_yen) + (life_yen or 0) * np.nan_to_num(deaths))


def courses_in(loss_by_year: pd.DataFrame, life_yen: float | None) -> dict[Name, Floats]:
    """Return each row's losses in the table `LOSS_BY_YEAR`, with lives, in the order of years."""
    losses = with_lives(loss_by_year["loss_yen"], loss_by_year["deaths"], life_yen)
    lines_by_name = loss_by_year.groupby(["asset_id", "option"]).indices
    return {name: losses[lines] for name, lines in lines_by_name.items()}
