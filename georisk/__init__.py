"""Rank infrastructure by what earthquakes and rain are expected to cost it.

The public interface is what this module exports, with `georisk_flows.refresh`. The modules below it
may change between releases.
"""

from os import PathLike
from typing import TYPE_CHECKING

from georisk.core.problems import InputError, RunError

if TYPE_CHECKING:
    from georisk.results.reader import Results

__all__ = ["InputError", "RunError", "open_results"]


def open_results(out: str | PathLike[str], run_id: str | None = None) -> "Results":
    """The latest whole run in a results folder or fsspec address, or the run named."""
    from georisk.results.reader import Results, open_stored

    return Results(open_stored(out, run_id))
