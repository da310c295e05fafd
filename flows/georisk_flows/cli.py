"""The `georisk` command. Nothing heavy is imported until a command needs it."""

import io
import sys
from typing import Annotated

import typer

from georisk.core.problems import InputError, RunError, in_brief
from georisk_flows.commands import audit, calibrate, liquefaction, operate, report, study

app = typer.Typer(
    help="Rank infrastructure by what earthquakes and rain are expected to cost it.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    *(study.demo, study.init, study.draft, study.check, study.run),
    *(report.report, report.export),
    *(audit.explain, audit.diff, audit.verify, audit.prune),
    *(operate.fetch, operate.serve, operate.notify),
    *(liquefaction.liquefaction, calibrate.calibrate),
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"georisk {version('georisk')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None: ...


def main() -> None:
    """Exit status 0 is success, 2 is bad input and 1 is anything else."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page lacks some characters
    try:
        app()
    except InputError as error:
        count, lines = len(error.problems), "\n".join(in_brief(error.problems))
        _fail(f"{count:,} problems in the input:\n{lines}" if count > 1 else lines, 2)
    except (RunError, OSError) as error:
        _fail(f"georisk: {error}", 1)


def _fail(message: str, status: int) -> None:
    from georisk_flows.terminal import say

    say(message, "red", errors=True)
    sys.exit(status)
