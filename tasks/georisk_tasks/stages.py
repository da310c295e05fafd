"""The stages as Prefect tasks.

Prefect's own cache is off: it keys on a task's text and arguments, and so returns stale results
when a file or a called function has changed. The store does the caching.
"""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext

from georisk.stages import decide, inputs, keep
from georisk.stages import publish as publishing
from georisk.stages.alternatives import compute_alternatives
from georisk.stages.current import compute_current
from georisk.stages.events import compute_events, compute_portfolio
from georisk.stages.fragility import compute_fragility
from georisk.stages.hazard import read_hazard_files
from georisk.stages.loss import compute_losses
from georisk.stages.report import make_report
from georisk.stages.risk import compute_risk
from georisk.stages.robustness import compute_robustness
from georisk.stages.site import compute_sites

P = ParamSpec("P")
R = TypeVar("R")


def as_task(name: str, function: Callable[P, R]) -> Callable[P, R]:
    """A task inside a flow run; outside one, as when a run is verified, the plain function."""
    wrapped = task(name=name, cache_policy=NO_CACHE, persist_result=False)(function)

    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        return (wrapped if FlowRunContext.get() else function)(*args, **kwargs)

    return call


assets = as_task("assets", inputs.read_assets)
hazard = as_task("hazard", read_hazard_files)
locate = as_task("locate", inputs.locate_assets)
keep_inputs = as_task("inputs", keep.keep_inputs)
fragility = as_task("fragility", compute_fragility)
site = as_task("site", compute_sites)
loss = as_task("loss", compute_losses)
alternatives = as_task("alternatives", compute_alternatives)
risk = as_task("risk", compute_risk)
ranking = as_task("ranking", decide.compute_ranking)
plan = as_task("plan", decide.compute_plan)
robustness = as_task("robustness", compute_robustness)
events = as_task("events", compute_events)
portfolio = as_task("portfolio", compute_portfolio)
current = as_task("current", compute_current)
changes = as_task("changes", publishing.record_run)
report = as_task("report", make_report)
publish = as_task("publish", publishing.publish)
publish_unless_doubtful = as_task("publish", publishing.publish_unless_doubtful)
