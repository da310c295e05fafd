"""What a run's figures rest on, in the words that the terminal, the report and `explain` share."""

from collections.abc import Mapping
from typing import Any

from georisk.core.language import Phrase
from georisk.hazard.recurrence import ALL_SOURCES


def basis_of(manifest: Mapping[str, Any]) -> Phrase:
    """Return a run's basis in words. One stored before there were two is on `papers`."""
    return basis_in_words(manifest["settings"], manifest.get("basis_named", False))


def basis_in_words(settings: Mapping[str, Any], named: bool) -> Phrase:
    """Return what some settings' figures rest on. `named` is whether the study gave a basis."""
    if settings["analysis"].get("basis") == "observed":
        words = Phrase("Basis: observed. Defaults follow the evidence of real damage.")
    elif named:
        words = Phrase(
            "Basis: papers. Each method is as published, and kinds can be out against each other "
            "by 2 to 20 times."
        )
    else:
        words = Phrase(
            "Basis: papers, since the study names none. Kinds can then be out against each other "
            'by 2 to 20 times; to compare them, set basis = "observed" under [analysis].'
        )
    if (source := settings["hazard"].get("source", ALL_SOURCES)) != ALL_SOURCES:
        words += Phrase(" Only the earthquakes of {source} are counted.", source=source)
    return words
