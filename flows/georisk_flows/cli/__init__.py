"""The `georisk` command. Each command imports what is heavy when it runs, so help is quick."""

import atexit
import gc
import io
import sys
from collections.abc import Callable
from itertools import chain
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from georisk.core.language import Phrase, joined
from georisk.core.problems import InputError, RunError
from georisk_flows.cli import audit, calibrate, liquefaction, now, operate, report, study, upkeep
from georisk_flows.cli.help import with_localised_help
from georisk_flows.cli.screen import error_lines, screen_rows
from georisk_flows.hosting.collector import rare_sweeps
from georisk_flows.hosting.terminal import say, speak

_GROUPS: dict[str, tuple[Callable[..., None], ...]] = {
    Phrase("Start a study"): (study.demo, study.init, study.draft, study.check),
    Phrase("Rank, and keep it fresh"): (study.run, operate.fetch, operate.serve, operate.notify),
    Phrase("After an earthquake, or in a storm"): (now.now,),
    Phrase("Read and share results"): (
        report.view,
        audit.explain,
        audit.diff,
        report.report,
        report.export,
    ),
    Phrase("Look closely at a site or a slope"): (liquefaction.liquefaction, calibrate.calibrate),
    Phrase("Look after results"): (
        upkeep.status,
        upkeep.accept,
        upkeep.rollback,
        audit.verify,
        upkeep.prune,
    ),
}


class _Grouped(TyperGroup):
    """Help with the commands in groups. Typer's own would read `[default: ...]` as markup."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title, commands in _GROUPS.items():
            with formatter.section(title):
                lines = [(c.__name__, self.commands[c.__name__].help or "") for c in commands]
                formatter.write_dl(
                    [(f"{name:<12}", summary.partition("\n")[0]) for name, summary in lines]
                )


app = typer.Typer(
    cls=_Grouped,
    help="Rank infrastructure by what earthquakes and rain are expected to cost it.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in chain(*_GROUPS.values()):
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
    """Run the command line. Exit status 0 is success, 2 is bad input and 1 is anything else."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page lacks some characters
    speak(None)
    atexit.register(gc.freeze)  # or Python would sweep all that was imported once more, to exit
    try:
        with rare_sweeps():
            with_localised_help(typer.main.get_command(app))()
    except InputError as error:
        _fail(joined("\n", (line.text for line in error_lines(error.problems, screen_rows()))), 2)
    except (RunError, OSError) as error:
        _fail(Phrase("georisk: {error}", error=error), 1)


def _fail(message: str, status: int) -> None:
    say(message, "red", errors=True)
    sys.exit(status)
