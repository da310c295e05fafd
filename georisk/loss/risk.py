"""Risk of each row from its loss and its hazard."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from georisk.core.arrays import Floats
from georisk.core.measures import UNITS
from georisk.core.problems import Problem, some_names
from georisk.core.rows import AS_IS
from georisk.core.schema import NUMBER, TEXT, TableSchema
from georisk.hazard.curves import return_rate
from georisk.loss.cautions import cautions, unlikely_records
from georisk.loss.curves import YEARS_STOOD, Loss, counts_deaths, over_scrambles, read_loss
from georisk.loss.fragility import OWN_RATIO
from georisk.loss.given_pgv import FAILURE_BY_PGA, HELD_LOG_SD, for_many_years
from georisk.loss.integrate import Quadrature, SiteCurves, value_at
from georisk.loss.standing import SurvivalRecord, having_stood
from georisk.loss.years import Ageing, Course, Name, courses_since, effects_of, names_in
from georisk.store import parquet

RISK = TableSchema(
    "risk",
    "Risk of each asset as it stands and with each option",
    {
        "asset_id": (TEXT, "the asset"),
        "option": (TEXT, "`as_is`, or the option"),
        "annual_loss_yen": (NUMBER, "expected loss a year"),
        "annual_loss_se_yen": (NUMBER, "its standard error from sampling alone"),
        "annual_operator_loss_yen": (NUMBER, "the part that falls on the operator"),
        "annual_user_loss_yen": (NUMBER, "the part that falls on users, such as detours"),
        "annual_deaths": (NUMBER, "expected a year; blank where nobody is stated"),
        "annual_failure_probability": (NUMBER, "of failure, as its kind defines it, in a year"),
        "horizon_failure_probability": (NUMBER, "the same within `horizon_years`"),
        "measure": (TEXT, "of the asset's model"),
        "pml_level": (NUMBER, "the level at the site with the return period `pml_return_period`"),
        "nel_ratio": (NUMBER, "mean loss at that level, over `reference_yen`"),
        "pml_ratio": (NUMBER, "90 % loss at that level by the kind's method, over `reference_yen`"),
        "pml_discrete_ratio": (NUMBER, "the same from the outcomes or samples as they are"),
        "pml_yen": (NUMBER, "`pml_ratio` in yen"),
        "reference_yen": (NUMBER, "`value_yen`, or for a slope its worst possible outcome"),
    },
)
FIGURES = [name for name, (kind, _) in RISK.columns.items() if kind == NUMBER]
# The columns of a stored table of loss that its risk is made from.
LOSS_COLUMNS = (
    *("asset_id", "option", "reference_yen", YEARS_STOOD, OWN_RATIO, FAILURE_BY_PGA, HELD_LOG_SD),
    *("mean_yen", "user_yen", "pml_yen", "pml_discrete_yen", "failure", "deaths"),
)


class RiskOfRows(NamedTuple):
    """The risk of the rows of one table of loss."""

    figures: Floats  # [row, figure], in the order of `FIGURES`
    courses: dict[Name, Course]  # of the rows that have stood, where there is an option
    warnings: list[Problem]  # of the assets as they stand


def risk_of_rows(
    table: pa.Table,
    hazard: SiteCurves,
    ageing: Sequence[Ageing],
    horizon_years: int,
    return_period_years: float,
) -> RiskOfRows:
    """Integrate a stored table of loss against the hazard at its rows."""
    loss = read_loss(table)
    annual = hazard.quadrature(loss.levels)
    record = SurvivalRecord.of(table, loss)
    if record:
        loss = having_stood(loss, record.failure_since(annual.weights))
    many_years = for_many_years(table, loss.failure, hazard)
    figures = assess(loss, hazard, horizon_years, return_period_years, annual, many_years)
    _check_finite(figures, table)

    unit = UNITS[parquet.about(table)["measure"]]
    remarks = list(cautions(loss, hazard, figures["annual_loss_yen"], return_period_years, unit))
    names = names_in(table) if record or remarks else []
    courses = {}
    if record:
        effects = effects_of(ageing, horizon_years)
        by_row = courses_since(names, loss, annual.weights, record, effects, horizon_years)
        courses = {names[row]: course for row, course in by_row.items()}
        remarks += unlikely_records(record, annual.weights)
    warnings = [
        Problem(message, asset_id=names[row][0], option=AS_IS, severity="warning")
        for row, message in remarks
        if names[row][1] == AS_IS
    ]
    return RiskOfRows(np.column_stack([figures[name] for name in FIGURES]), courses, warnings)


def assess(
    loss: Loss,
    hazard: SiteCurves,
    horizon_years: float,
    return_period_years: float,
    annual: Quadrature | None = None,
    many_years: tuple[Floats, SiteCurves] | None = None,
) -> dict[str, Floats]:
    """Return each of the `FIGURES` by row.

    `annual` is the hazard's quadrature, if it is known, and `many_years` is from `for_many_years`.
    """
    annual = annual or hazard.quadrature(loss.levels)
    by_scramble_yen = annual.mean(loss.mean_yen)
    scrambles = by_scramble_yen.shape[1]
    loss_yen = _exact_mean(by_scramble_yen)
    variance = ((by_scramble_yen - loss_yen[:, None]) ** 2).sum(axis=1) / max(scrambles - 1, 1)
    user_yen = np.minimum(annual.mean_of_one(loss.user_yen), loss_yen)
    deaths = np.full(len(loss_yen), np.nan)
    if counts_deaths(loss):
        deaths = annual.mean_of_one(loss.deaths)
    horizon_failure, horizon_hazard = many_years or (loss.failure, hazard)
    horizon = horizon_hazard.quadrature(loss.levels, horizon_years)

    pml_rate = return_rate(return_period_years)
    pml_level = hazard.level_at(pml_rate)
    _, first_rate = hazard.end(last=False)
    is_on_curve = pml_rate <= first_rate * (1 + 1e-9)

    def at_return_period(curves: Floats) -> Floats:
        return np.where(is_on_curve, value_at(loss.levels, curves, pml_level), 0.0)

    def ratio(yen: Floats) -> Floats:
        reference_yen = loss.reference_yen
        return np.divide(yen, reference_yen, out=np.zeros_like(yen), where=reference_yen > 0)

    pml_yen = at_return_period(loss.pml_yen)
    return {
        "annual_loss_yen": loss_yen,
        "annual_loss_se_yen": np.sqrt(variance / scrambles),
        "annual_operator_loss_yen": loss_yen - user_yen,
        "annual_user_loss_yen": user_yen,
        "annual_deaths": deaths,
        "annual_failure_probability": annual.mean_of_one(loss.failure).clip(0, 1),
        "horizon_failure_probability": horizon.mean_of_one(horizon_failure).clip(0, 1),
        "pml_level": pml_level,
        "nel_ratio": ratio(at_return_period(over_scrambles(loss.mean_yen))),
        "pml_ratio": ratio(pml_yen),
        "pml_discrete_ratio": ratio(at_return_period(loss.pml_discrete_yen)),
        "pml_yen": pml_yen,
        "reference_yen": loss.reference_yen,
    }


def _exact_mean(by_scramble: Floats) -> Floats:
    """Return each row's mean, exactly for a row whose scrambles are all the same.

    A row that is not sampled has such scrambles if it shares its shard with one that is.
    """
    first = by_scramble[:, :1]
    return np.asarray(first[:, 0] + (by_scramble - first).mean(axis=1))


def _check_finite(figures: dict[str, Floats], table: pa.Table) -> None:
    never_blank = [values for name, values in figures.items() if name != "annual_deaths"]
    is_finite = np.isfinite(never_blank).all(axis=0) & ~np.isinf(figures["annual_deaths"])
    if not is_finite.all():
        asset_ids = table["asset_id"].filter(~is_finite).to_pylist()
        raise ArithmeticError(f"risk is not finite for {some_names(asset_ids)}")
