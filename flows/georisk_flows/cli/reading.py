"""Open what a command works on, and from then on speak its language."""

from pathlib import Path
from typing import TYPE_CHECKING

from georisk_flows.hosting.terminal import speak

if TYPE_CHECKING:
    from georisk.results.stored import StoredRun


def speak_as_study(path: Path) -> None:
    """Speak the language of the study at a path from here on."""
    from georisk.study.load import open_study

    speak(open_study(path).settings.report.language)


def open_run(out: str, run_id: str | None = None) -> "StoredRun":
    """Return the latest run or the one named, and speak its study's language from here on."""
    from georisk.results.reader import open_stored

    run = open_stored(out, run_id)
    speak(run.manifest["settings"]["report"]["language"])
    return run
