"""After an earthquake, or in a storm."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from georisk.core.language import Phrase
from georisk_flows.cli.arguments import Out, StudyPath
from georisk_flows.hosting.terminal import percent, say, show_table

if TYPE_CHECKING:
    import pandas as pd

_SLOPES = 5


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
    update = look_now(present, [SourceFile.at(path) for path in quake or ()], say)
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
    if any(problem["severity"] == "error" for e in update.events for problem in e.problems):
        raise typer.Exit(2)


def _show_rain(rain: "pd.DataFrame") -> None:
    if (fresh := rain[rain["observed_at"].notna() & (rain["status"] != "stale")]).empty:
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
    chances = ["failure_probability", "peak_if_rain_stops", "peak_if_rain_goes_on"]
    worst = fresh.sort_values(["over_threshold", "added_probability"], ascending=False).head(
        _SLOPES
    )
    show_table(
        [
            Phrase("Asset"),
            Phrase("mm in 24 h"),
            Phrase("Failure"),
            Phrase("If rain stops"),
            Phrase("If it goes on"),
        ],
        (
            [
                row["asset_id"],
                f"{'' if row[chances[0]] >= 0 else '≥ '}{row['rain_24h_at_least_mm']:.0f}",
                *(percent(row[name]) if row[name] >= 0 else "?" for name in chances),
            ]
            for row in worst.to_dict("records")
        ),
        left=[0],
    )
