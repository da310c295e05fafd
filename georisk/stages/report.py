"""The report stage. Only what is said of this very run is made anew each time."""

from georisk.core.workers import side_by_side
from georisk.report.content import encoded_study_blocks, library_blocks, run_block
from georisk.report.page import assemble
from georisk.results.stored import StoredRun
from georisk.stages.run import Run

# These can move while the figures stay, so the stored blocks are not given them.
_PER_RUN_TABLES = {"changes", "problems", "current", "recent_rain"}


def make_report(run: Run, record: StoredRun) -> bytes:
    """Return report.html for a run that is recorded but not yet published."""
    with run.stage("report"):
        lasting_tables = record.manifest["tables"].keys() - _PER_RUN_TABLES
        figures = record.excerpt(lasting_tables, record.manifest["settings"])
        entry, other_blocks = side_by_side(
            lambda: run.cached("report", encoded_study_blocks, figures),
            lambda: library_blocks() | run_block(record),
        )
        (study_blocks,) = entry["blocks"].arrow().to_pylist()
        return assemble(record, study_blocks | other_blocks)
