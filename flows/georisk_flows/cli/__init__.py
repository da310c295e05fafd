"""The `georisk` command. Each command imports what is heavy when it runs, so help is quick."""

import io
import sys
from collections.abc import Callable
from itertools import chain
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from georisk.core.problems import InputError, RunError, in_brief
from georisk_flows.cli import audit, calibrate, liquefaction, operate, report, study
from georisk_flows.hosting.terminal import say

_GROUPS: dict[str, tuple[Callable[..., None], ...]] = {
    "Start a study": (study.demo, study.init, study.draft, study.check),
    "Rank, and keep it fresh": (study.run, operate.fetch, operate.serve, operate.notify),
    "Read and share results": (audit.explain, audit.diff, report.report, report.export),
    "Look closely at a site or a slope": (liquefaction.liquefaction, calibrate.calibrate),
    "Look after results": (audit.verify, audit.prune),
}


class _Grouped(TyperGroup):
    """Typer groups commands only in its rich help, which reads `[default: ...]` as markup."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title, commands in _GROUPS.items():
            with formatter.section(title):
                lines = [(c.__name__, str(c.__doc__).partition("\n")[0]) for c in commands]
                formatter.write_dl([(f"{name:<12}", summary) for name, summary in lines])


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
    say(message, "red", errors=True)
    sys.exit(status)
