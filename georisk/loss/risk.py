"""Risk of each row from its loss and its hazard."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
import pyarrow as pa

from georisk.core.arrays import Floats
from georisk.core.measures import UNITS
from georisk.core.problems import Problem, some_names
from georisk.core.rows import AS_IS
from georisk.core.schema import NUMBER, TEXT, TableSchema
from georisk.hazard.curves import return_rate
from georisk.loss.cautions import cautions, unlikely_records
from georisk.loss.curves import Loss, read_loss
from georisk.loss.integrate import SiteCurves, value_at
from georisk.loss.standing import Record, loss_at_sites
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


def risk_of_shard(
    table: pa.Table,
    hazard: SiteCurves,
    ageing: Sequence[Ageing],
    horizon_years: int,
    return_period_years: float,
) -> tuple[pa.Table, dict[Name, Course], list[Problem]]:
    """From a table of loss. With the courses of those that have stood, and the assets' warnings."""
    names, measure = names_in(table), parquet.about(table)["measure"]
    loss, courses = loss_at_sites(table, hazard), {}
    figures = assess(loss, hazard, horizon_years, return_period_years)
    certain = [values for name, values in figures.items() if name != "annual_deaths"]
    if not (finite := np.isfinite(certain).all(axis=0) & ~np.isinf(figures["annual_deaths"])).all():
        ids = (names[row][0] for row in np.flatnonzero(~finite))
        raise ArithmeticError(f"risk is not finite for {some_names(ids)}")
    annual_yen = figures["annual_loss_yen"]
    remarks = cautions(loss, hazard, annual_yen, return_period_years, UNITS[measure])
    if record := Record.of(table):
        exceeded, effects = hazard.weights(loss.levels, 1), effects_of(ageing, horizon_years)
        courses = courses_since(names, loss, exceeded, record, effects, horizon_years)
        remarks = chain(remarks, unlikely_records(record, read_loss(table).failure, exceeded))
    warnings = [
        Problem(message, asset_id=names[row][0], option=AS_IS, severity="warning")
        for row, message in remarks
        if names[row][1] == AS_IS
    ]
    named = {name: table[name] for name in ("asset_id", "option")}
    return (
        pa.table(named | {"measure": pa.repeat(measure, len(table))} | figures),
        courses,
        warnings,
    )


def assess(
    loss: Loss, hazard: SiteCurves, horizon_years: float, return_period_years: float
) -> dict[str, Floats]:
    single = np.stack([loss.user_yen, loss.failure, loss.deaths], axis=1)
    annual = hazard.mean(loss.levels, np.concatenate([single, loss.mean_yen], axis=1))
    (user_yen, failure, deaths), by_scramble = annual[:, :3].T, annual[:, 3:]
    scrambles = by_scramble.shape[1]
    total = _mean(by_scramble)
    user = np.minimum(user_yen, total)
    spread = ((by_scramble - total[:, None]) ** 2).sum(axis=1) / max(scrambles - 1, 1)
    level = hazard.level_at(return_rate(return_period_years))
    counted = np.asarray(return_rate(return_period_years) <= hazard.end(last=False)[1] * (1 + 1e-9))

    def at_return_period(curves: Floats) -> Floats:
        return np.where(counted, value_at(loss.levels, curves, level), 0.0)

    def ratio(yen: Floats) -> Floats:
        reference = loss.reference_yen
        return np.divide(yen, reference, out=np.zeros_like(yen), where=reference > 0)

    pml_yen = at_return_period(loss.pml_yen)
    horizon = hazard.mean(loss.levels, loss.failure[:, None], horizon_years)[:, 0]
    return {
        "annual_loss_yen": total,
        "annual_loss_se_yen": np.sqrt(spread / scrambles),
        "annual_operator_loss_yen": total - user,
        "annual_user_loss_yen": user,
        "annual_deaths": deaths,
        "annual_failure_probability": failure.clip(0, 1),
        "horizon_failure_probability": horizon.clip(0, 1),
        "pml_level": level,
        "nel_ratio": ratio(at_return_period(loss.mean_yen.mean(axis=1))),
        "pml_ratio": ratio(pml_yen),
        "pml_discrete_ratio": ratio(at_return_period(loss.pml_discrete_yen)),
        "pml_yen": pml_yen,
        "reference_yen": loss.reference_yen,
    }


def _mean(by_scramble: Floats) -> Floats:
    """Exact for a row that is not sampled, whether or not it shares its shard with one that is."""
    first = by_scramble[:, :1]
    return np.asarray(first[:, 0] + (by_scramble - first).mean(axis=1))
