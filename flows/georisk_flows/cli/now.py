"""`georisk now`: where to inspect first, after an earthquake or in a storm."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from georisk.core.language import Phrase
from georisk_flows.cli.arguments import Out, StudyPath
from georisk_flows.hosting.terminal import percent, say, show_table

if TYPE_CHECKING:
    import pandas as pd

_SLOPES_SHOWN = 5


def now(
    study: StudyPath,
    out: Out = None,
    quake: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A JMA telegram, a list of stations, a ShakeMap or your own table of readings; "
            "repeat it for more.",
        ),
    ] = None,
) -> None:
    """Say where to inspect first, from the last run and the newest observations."""
    from georisk.now.update import Now
    from georisk.store.folder import Folder
    from georisk.study.load import results_address
    from georisk.tables.files import SourceFile
    from georisk_flows.now import look_now, show_problems

    present = Now(study, Folder(results_address(study, out)))
    named_files = [SourceFile.at(path) for path in quake or ()]
    update = look_now(present, named_files, say)
    if not update.events and not quake:
        say(Phrase("No new report of an earthquake."))
    _show_rain(update.rain)
    show_problems(update.problems.warnings, say)
    say(
        Phrase(
            "These are estimates, and no official information. They are in {folder}",
            folder=present.folder.address,
        )
    )
    update.problems.raise_errors()
    if any(problem["severity"] == "error" for event in update.events for problem in event.problems):
        raise typer.Exit(2)


def _show_rain(rain: "pd.DataFrame") -> None:
    """Print how many slopes are over a threshold of rain, and a table of the worst."""
    fresh = rain[rain["observed_at"].notna() & (rain["status"] != "stale")]
    if fresh.empty:
        return
    say(
        Phrase(
            "Rain to {time:%Y-%m-%d %H:%M} JST: {over:,} of {count:,} slope(s) are over a "
            "threshold.",
            time=fresh["observed_at"].max(),
            over=rain["over_threshold"].sum(),
            count=len(rain),
        ),
        "bold",
    )
    worst_first = fresh.sort_values(["over_threshold", "added_probability"], ascending=False)
    show_table(
        [
            Phrase("Asset"),
            Phrase("mm in 24 h"),
            Phrase("Failure"),
            Phrase("If rain stops"),
            Phrase("If it goes on"),
        ],
        map(_slope_cells, worst_first.head(_SLOPES_SHOWN).to_dict("records")),
        left=[0],
    )


def _slope_cells(slope: dict[str, Any]) -> list[str]:
    """Return a slope's row of the table. Without a probability, its rain is only a lower bound."""
    probabilities = [
        slope[name]
        for name in ("failure_probability", "peak_if_rain_stops", "peak_if_rain_goes_on")
    ]
    bound = "≥ " if math.isnan(slope["failure_probability"]) else ""
    return [
        slope["asset_id"],
        f"{bound}{slope['rain_24h_at_least_mm']:.0f}",
        *(
            "?" if math.isnan(probability) else percent(probability)
            for probability in probabilities
        ),
    ]
