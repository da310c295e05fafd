"""The stages as Prefect tasks.

Prefect's own cache is off: it keys on a task's text and arguments, and so returns stale results
when a file or a called function has changed. The store does the caching.
"""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext

from georisk.stages import decide, inputs
from georisk.stages import publish as publishing
from georisk.stages.current import compute_current
from georisk.stages.events import compute_events, compute_portfolio
from georisk.stages.fragility import compute_fragility
from georisk.stages.report import make_report
from georisk.stages.risk import compute_losses, compute_risk, compute_sites
from georisk.stages.robustness import compute_robustness

P = ParamSpec("P")
R = TypeVar("R")


def _stage(name: str, function: Callable[P, R]) -> Callable[P, R]:
    """A task inside a flow run; outside one, as when a run is verified, the plain function."""
    as_task = task(name=name, cache_policy=NO_CACHE, persist_result=False)(function)

    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        return (as_task if FlowRunContext.get() else function)(*args, **kwargs)

    return call


assets = _stage("assets", inputs.read_assets)
hazard = _stage("hazard", inputs.read_hazard_files)
locate = _stage("locate", inputs.locate_assets)
keep_inputs = _stage("inputs", publishing.keep_inputs)
fragility = _stage("fragility", compute_fragility)
site = _stage("site", compute_sites)
loss = _stage("loss", compute_losses)
risk = _stage("risk", compute_risk)
ranking = _stage("ranking", decide.compute_ranking)
plan = _stage("plan", decide.compute_plan)
robustness = _stage("robustness", compute_robustness)
events = _stage("events", compute_events)
portfolio = _stage("portfolio", compute_portfolio)
current = _stage("current", compute_current)
changes = _stage("changes", publishing.record_run)
report = _stage("report", make_report)
publish = _stage("publish", publishing.publish)
