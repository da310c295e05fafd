"""The refresh flow."""

from prefect import flow

from georisk.results.gate import NOTHING_HELD
from georisk.results.health import HELD, REFRESH
from georisk.results.stored import StoredRun
from georisk.stages.run import Run
from georisk.store.folder import Folder
from georisk.study.load import results_address
from georisk_flows.hosting.alerts import Alerts, on_crash
from georisk_flows.hosting.session import session
from georisk_tasks import stages
from georisk_tasks.announce import announce


@flow(name="georisk-refresh", persist_result=False, on_crashed=[on_crash(REFRESH)])
def refresh_flow(
    study: str,
    out: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    skip_invalid: bool = False,
) -> str:
    """Bring a study's results up to date, and return the id of the run."""
    alerts = Alerts(study, out)
    with alerts.watching(REFRESH):
        folder = Folder(results_address(study, out))
        with session(study, folder, workers, scheduler, skip_invalid) as run:
            run_id = run_stages(run, folder)
            announce(folder, run_id)
            alerts.end(HELD, NOTHING_HELD)
            return run_id


def run_stages(run: Run, out: Folder, *, report: bool = True) -> str:
    """Run every stage and publish the result. Return the id of the run."""
    record = record_stages(run, out)
    return stages.publish(run, record, stages.report(run, record) if report else None)


def record_stages(run: Run, out: Folder) -> StoredRun:
    """Run the stages up to `changes`, and return the run as it would be published."""
    assets = stages.assets(run)
    hazard = stages.hazard(run, assets)
    inputs = stages.locate(run, assets, hazard)
    kept_files = stages.keep_inputs(run)
    inputs, shards = stages.fragility(run, inputs)
    sites = stages.site(run, inputs, shards)
    losses = stages.loss(run, shards)
    alternatives = stages.alternatives(run, inputs, losses)
    risk, shard_risks = stages.risk(run, inputs, losses)
    robustness = stages.robustness(run, inputs, risk, shard_risks, alternatives)
    ranking = stages.ranking(run, inputs, sites, risk, robustness)
    plan = stages.plan(run, inputs, risk, ranking, robustness)
    events = stages.events(run, inputs, sites, losses)
    portfolio = stages.portfolio(run, inputs, shards, sites, losses, risk, events)
    current = stages.current(run, inputs)
    entries = [
        *(shard.tables for shard in shards),
        sites,
        *({"loss": loss.table} for loss in losses),
        *(risk, ranking, plan, *alternatives.entries, robustness, events, *portfolio, current),
    ]
    return stages.changes(run, out, inputs, kept_files, entries)
