"""The risk stage: every row's loss by level against the hazard at its site."""

from collections.abc import Sequence

from georisk.core.workers import Workers
from georisk.loss.risk import RISK, risk_table
from georisk.stages.run import Run, Tables, encoded
from georisk.store.cache import Entry, StoredTable


def compute_risk(run: Run, hazard: Entry, sites: Entry, losses: Sequence[Entry]) -> Entry:
    with run.stage("risk"):
        years = run.settings.analysis.horizon_years, run.settings.analysis.pml_return_period
        return run.cached("risk", _risk, hazard["curves"], sites, losses, years, run.workers)


def _risk(
    curves: StoredTable,
    sites: Entry,
    losses: Sequence[Entry],
    years: tuple[int, float],
    workers: Workers,
) -> Tables:
    stored = [entry["loss"] for entry in losses]
    risk, problems = risk_table(sites["sites"].frame(), curves.frame(), stored, *years, workers)
    return encoded({"risk": risk}, [RISK], problems)
