"""Make a Prefect task of a plain function.

Prefect's own cache is off: it keys on a task's text and arguments, and so returns stale results
when a file or a called function has changed. The store does the caching.
"""

from collections import Counter
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar
from uuid import UUID

from prefect import State, task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from prefect.utilities.annotations import opaque
from prefect.utilities.engine import get_state_for_result

from georisk.core.problems import UnreachableError

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

RETRY_DELAYS_SECONDS = [2.0, 10.0]
tasks_begun: Counter[UUID] = Counter()  # by flow run, to tell when Prefect has recorded them all


def as_task(name: str, function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Return a function that runs as a task inside a flow run, and plainly outside one.

    The task is retried if a bucket or a cluster does not answer. What it had stored is kept.
    """
    prefect_task: Any = task(
        name=name,
        task_run_name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_DELAYS_SECONDS),
        retry_delay_seconds=RETRY_DELAYS_SECONDS,
        retry_condition_fn=_was_unreachable,
    )(function)

    def call(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        context = FlowRunContext.get()
        if not (context and context.flow_run):
            return function(*args, **kwargs)
        tasks_begun[context.flow_run.id] += 1
        # Prefect links an earlier task's result to this task, but need not search all its shards.
        arguments = [opaque(value) if get_state_for_result(value) else value for value in args]
        result: Result = prefect_task(*arguments, **kwargs)
        return result

    return call


def _was_unreachable(task: object, task_run: object, state: State) -> bool:
    return isinstance(state.data, UnreachableError)
