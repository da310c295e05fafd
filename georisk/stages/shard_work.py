"""The steps of one shard, from its rows to its ranges. They run on a worker."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits

from georisk.core.arrays import Flags
from georisk.core.measures import LEVELS
from georisk.core.problems import Problem
from georisk.core.rows import AS_IS
from georisk.core.schema import curves_array, curves_column
from georisk.decide.alternatives import CHOICE, OF_ROW, OtherHazards, losses_by_case
from georisk.decide.assurance import own_ranges
from georisk.decide.economics import discounts
from georisk.decide.uncertainty import Uncertainty
from georisk.loss.curves import YEARS_STOOD, compute_loss, loss_table
from georisk.loss.fragility import OWN_RATIO, Fragility, fragility_table, read_fragility
from georisk.loss.places import Places
from georisk.loss.risk import risk_of_shard
from georisk.loss.shifts import Horizon, losses_by_shift
from georisk.loss.years import Ageing, courses_table, effects_of
from georisk.models.kind import Job
from georisk.models.registry import KINDS
from georisk.site.conversion import SiteSettings
from georisk.stages.references import costs_with_names
from georisk.stages.run import conformed
from georisk.stages.steps import Made
from georisk.store import parquet
from georisk.study.disclosure import PROBLEMS

FAILURES = "failures_"  # with a choice, names the errors of trying it


@dataclass(frozen=True)
class Model:
    kind: str
    states: str
    job: Job

    def run(self, rows: pd.DataFrame) -> Fragility:
        # With more threads, sums could be rounded differently from one machine to the next.
        with threadpool_limits(1):
            return KINDS[self.kind].fragility(rows, self.job)

    def stamped(self, table: pa.Table) -> pa.Table:
        about = {"kind": self.kind, "measure": self.job.measure, "states": self.states}
        return parquet.stamped(table, about | {"levels": self.job.levels.tolist()})


@dataclass(frozen=True)
class Years:
    """How losses are added up over time."""

    ageing: list[Ageing]
    horizon_years: int
    discount_rate: float
    life_yen: float | None

    def horizon(self) -> Horizon:
        effects = effects_of(self.ageing, self.horizon_years)
        return Horizon(discounts(self.horizon_years, self.discount_rate), effects, self.life_yen)


def fragility(cells: pa.Table, model: Model) -> Made:
    result = model.run(rows := cells.to_pandas())
    tables = conformed(result.tables, KINDS[model.kind].extras.tables, _problems(rows, result))
    return {"fragility": model.stamped(fragility_table(rows, result))} | tables


def loss(made: Made, costs: pa.Table, usable: Flags) -> Made:
    table = made["fragility"]
    if not usable.all():
        table, costs = table.filter(usable), costs.filter(usable)
    return {"loss": _loss_table(table, costs)}


def risk(
    made: Made,
    places: Places,
    site: SiteSettings,
    ageing: list[Ageing],
    years: tuple[int, float],
) -> Made:
    hazard = places.hazard(made["loss"], site)
    figures, courses, problems = risk_of_shard(made["loss"], hazard, ageing, *years)
    tables = {"risk": figures} | ({"courses": courses_table(courses)} if courses else {})
    return {name: parquet.stamped(t) for name, t in tables.items()} | conformed({}, [], problems)


def variant_fragility(
    cells: pa.Table, model: Model, subject: str, chosen: list[str], usable: Flags
) -> Made:
    """Of each asset under each choice but its own, in one call, so that they share their work."""
    alternative = KINDS[model.kind].extras.alternatives[subject]
    rows = cells.to_pandas().assign(own=chosen)[usable].reset_index(drop=True)
    rows = rows[rows["option"] == AS_IS].rename_axis(OF_ROW).reset_index()
    rows = rows.merge(pd.DataFrame({CHOICE: alternative.choices}), how="cross")
    rows = rows[rows[CHOICE] != rows.pop("own")].reset_index(drop=True)
    rows = alternative.renewed(
        rows.assign(**{alternative.column: rows[CHOICE]}), model.job.settings
    )
    result = replace(model, job=replace(model.job, with_pml=False)).run(rows)
    table = fragility_table(rows, result)
    for name in (OF_ROW, CHOICE):
        table = table.append_column(name, pa.array(rows[name]))
    errors = [problem for problem in result.problems if problem.severity == "error"]
    failed, made = np.isin(rows.index, [error.position for error in errors]), {}
    for choice in rows[CHOICE][failed].unique():
        own = [error for error in errors if rows[CHOICE][error.position] == choice]
        listed = conformed({}, [], _problems(rows, replace(result, problems=own)))
        made[FAILURES + choice] = listed[PROBLEMS.name]
    return made | {"variant_fragility": model.stamped(table.filter(~failed))}


def variant_loss(made: Made, costs: pa.Table, usable: Flags) -> Made:
    """Only the mean over the scrambles, which is all that a refresh must read."""
    table = made["variant_fragility"]
    if len(table):
        table = _loss_table(table, costs.filter(usable).take(table[OF_ROW]))
        mean_yen = curves_array(table["mean_yen"], -1, len(parquet.about(table)["levels"]))
        table = table.drop_columns("mean_yen").append_column(
            "mean_yen", curves_column(mean_yen.mean(axis=1), np.float64)
        )
    stood = [YEARS_STOOD, "failure"] if YEARS_STOOD in table.column_names else []
    kept = ["asset_id", OF_ROW, CHOICE, OWN_RATIO, "mean_yen", *stood]
    return {"variant_loss": table.select([name for name in kept if name in table.column_names])}


def sensitivity(
    made: Made,
    assessed: Made,
    places: Places,
    site: SiteSettings,
    others: OtherHazards,
    doubt: Uncertainty,
    years: Years,
    subjects: list[str],
    *variants: Made,
) -> Made:
    """Loss under other strengths and other choices, and each asset's range."""
    table, is_asset = made["loss"], made["loss"]["option"].to_numpy() == AS_IS
    annual = replace(places, curves=replace(places.curves, recurring=None, window_years=None))
    annual_yen, horizon_yen = losses_by_shift(table, annual.hazard(table, site), years.horizon())
    by_shift = {name: table[name] for name in ("asset_id", "option")} | {
        "has_stood": pa.repeat(YEARS_STOOD in table.column_names, len(table)),
        "annual_yen": curves_column(annual_yen, np.float64),
        "horizon_yen": curves_column(horizon_yen, np.float64),
    }
    tables = {"by_shift": parquet.stamped(pa.table(by_shift))}
    if not is_asset.any():
        return tables
    varied = {s: own["variant_loss"] for s, own in zip(subjects, variants, strict=True)}
    losses = losses_by_case(table, varied, annual, others, site)
    figures = assessed["risk"].filter(is_asset)
    loss_yen, error_yen = (figures[n].to_numpy() for n in ("annual_loss_yen", "annual_loss_se_yen"))
    ranges = own_ranges(annual_yen[is_asset], losses, doubt, loss_yen, error_yen)
    by_case = {"asset_id": figures["asset_id"], **ranges}
    by_case["annual_yen"] = curves_column(losses.annual_yen, np.float64)
    return tables | {"by_case": parquet.stamped(pa.table(by_case), {"subjects": losses.subjects})}


def _problems(rows: pd.DataFrame, result: Fragility) -> list[Problem]:
    ids, options = rows["asset_id"].tolist(), rows["option"].tolist()
    return [
        Problem(message, None, None, column, ids[row], options[row], severity)
        for row, message, column, severity in result.problems
    ]


def _loss_table(fragilities: pa.Table, costs: pa.Table) -> pa.Table:
    about = parquet.about(fragilities)
    rows = costs_with_names(costs, fragilities)
    table = loss_table(
        rows, compute_loss(rows, read_fragility(fragilities), LEVELS[about["measure"]])
    )
    for name in (name for name in (OWN_RATIO, OF_ROW, CHOICE) if name in fragilities.column_names):
        table = table.append_column(name, fragilities[name])
    return parquet.stamped(table, about)
