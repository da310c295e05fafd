"""Run a flow in this process."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike

from georisk.core.problems import InputError
from georisk.results.reader import Results, open_run
from georisk.study.load import open_study, study_path
from georisk_flows.engine import prefect_api, wait_for_history
from georisk_flows.session import Caller, calling, results_address


def launch(
    study: str | PathLike[str],
    out: str | PathLike[str] | None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    skip_invalid: bool = False,
    caller: Caller | None = None,
) -> Results:
    if workers is not None and workers < 1:
        raise InputError.at(f"{workers} is not a number of workers", column="workers")
    open_study(study)  # a file that cannot be parsed need not wait for Prefect to start
    path, address = str(study_path(study)), results_address(study, out)
    with hosting(caller or Caller()):
        from georisk_flows.pipeline import refresh_flow

        run_id = refresh_flow(path, address, workers, scheduler, skip_invalid)
    return open_run(address, run_id)


@contextmanager
def hosting(caller: Caller) -> Iterator[None]:
    """Prefect made ready for one flow run, whose history is then seen to be recorded."""
    with calling(caller), prefect_api(verbose=caller.verbose) as in_process:
        try:
            yield
        finally:
            if in_process and caller.flow_run_id:
                wait_for_history(caller.flow_run_id, caller.tasks_begun)
