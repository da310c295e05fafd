"""Show results, or take them elsewhere: as tables, or as a report on chosen assets."""

import threading
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import typer

from georisk.core.language import Message, Phrase, joined
from georisk.core.problems import InputError
from georisk_flows.cli.arguments import ResultsAddress, RunId
from georisk_flows.cli.output import write_file
from georisk_flows.cli.reading import open_run
from georisk_flows.hosting.terminal import say


def view(
    out: ResultsAddress,
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="To listen on; 0 for any free one.")
    ] = 4300,
    host: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS",
            help="To listen on. Any but this machine's loopback needs GEORISK_VIEW_PASSWORD.",
        ),
    ] = "127.0.0.1",
) -> None:
    """Open a dashboard of every asset, which follows new results and lets you try a plan."""
    from georisk.view.board import Board
    from georisk.view.server import address_of, listen, serve_view

    board = Board(open_run(out).folder)
    with listen(host, port) as listener, suppress(KeyboardInterrupt):
        board.look_for_a_run()
        say(Phrase("Dashboard: {address}", address=address_of(listener, host)))
        say(Phrase("Ctrl+C stops."))
        serve_view(board, listener, host, threading.Event())


def export(
    out: ResultsAddress,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A .csv, .xlsx or .gpkg to write.")],
    table: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A table to write; repeat it for more. "
            "[default: ranking; for .xlsx, all that are in latest/]",
        ),
    ] = None,
    run: RunId = None,
) -> None:
    """Write results for Excel or a GIS."""
    from georisk.report.export import SUFFIXES, export_tables

    stored = open_run(out, run)
    _check_target(file, SUFFIXES, stored.folder.local)
    exported = export_tables(stored, file.suffix.lower(), table or ())
    write_file(file, exported.data)
    row_counts = ", ".join(f"{name} {rows:,}" for name, rows in exported.rows.items())
    say(Phrase("Wrote {file}. Rows: {listed}.", file=file, listed=row_counts))
    for caution in exported.cautions:
        say(Phrase("warning: ") + caution, "yellow")


def report(
    out: ResultsAddress,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An .html file to write.")],
    asset_ids: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="ASSET_ID", help="Show these in detail. [default: the top of the ranking]"
        ),
    ] = None,
    language: Annotated[
        Literal["en", "ja"] | None, typer.Option(help="The one it opens in. [default: the study's]")
    ] = None,
    run: RunId = None,
) -> None:
    """Write the report, with curves and event trees for the assets that you name."""
    from georisk.report.page import report_on_request

    stored = open_run(out, run)
    _check_target(file, (".html", ".htm"), stored.folder.local)
    write_file(file, report_on_request(stored, asset_ids or (), language))
    say(Phrase("Wrote {file}.", file=file))


def _check_target(file: Path, suffixes: tuple[str, ...], results: Path | None) -> None:
    """Refuse a file with the wrong suffix, in no folder, or among the recorded results."""
    if file.suffix.lower() not in suffixes:
        raise InputError.at(
            Message(
                "target-suffix",
                "the name must end in {suffixes}",
                suffixes=joined(Phrase(" or "), suffixes),
            ),
            str(file),
        )
    if not file.parent.is_dir():
        raise InputError.at(
            Message("target-folder-missing", "there is no folder {folder}", folder=file.parent),
            str(file),
        )
    recorded = [results.resolve() / name for name in ("latest", "runs", "store")] if results else []
    if any(file.resolve().is_relative_to(folder) for folder in recorded):
        raise InputError.at(
            Message("target-in-results", "lies among the recorded results; choose another folder"),
            str(file),
        )
