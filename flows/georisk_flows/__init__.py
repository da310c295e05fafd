"""The flows, and the command line that starts them. `refresh` is the public interface."""

from os import PathLike
from typing import TYPE_CHECKING

from georisk import InputError, open_results
from georisk.core.language import Message
from georisk_flows.hosting.privacy import keep_private

if TYPE_CHECKING:
    from georisk.results.reader import Results

__all__ = ["refresh"]

keep_private()  # Prefect starts its analytics on import, so this must come before any


def refresh(
    study: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    skip_invalid: bool = False,
) -> "Results":
    """Run a study as `georisk run` does, and return its results.

    `out` defaults to `results` beside the study. Bad input raises `georisk.InputError`. A process
    that calls this again reuses all that the first call started and loaded.
    """
    from georisk_flows.hosting.collector import rare_sweeps
    from georisk_flows.hosting.engine import start_prefect_early

    if workers is not None and workers < 1:
        raise InputError.at(
            Message("workers-invalid", "{workers} is not a number of workers", workers=workers),
            column="workers",
        )
    start_prefect_early()
    with rare_sweeps():
        from georisk.study.load import open_study, results_address, study_path
        from georisk_flows.hosting.engine import configured_server
        from georisk_flows.hosting.session import hosted

        open_study(study)  # a file that cannot be parsed need not wait for Prefect to start
        configured_server()  # it gives Prefect its home, so it comes before Prefect's import
        from georisk_flows.pipeline import refresh_flow
        from georisk_tasks.loading import load_libraries

        load_libraries()  # in the time that Prefect's API still needs
        path, address = str(study_path(study)), results_address(study, out)
        with hosted():
            run_id = refresh_flow(path, address, workers, scheduler, skip_invalid)
    return open_results(address, run_id)
