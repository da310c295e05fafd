"""Start, check and run a study."""

from pathlib import Path
from typing import Annotated

import typer

from georisk.core.language import Phrase
from georisk_flows import refresh
from georisk_flows.cli.arguments import Out, Scheduler, SkipInvalid, StudyPath, Verbose, Workers
from georisk_flows.cli.reading import speak_as_study
from georisk_flows.hosting.terminal import say


def demo(
    directory: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(
        "georisk-demo"
    ),
    workers: Workers = None,
    verbose: Verbose = False,
) -> None:
    """Write the example study, unless it is there already, and run it."""
    if not (directory / "study.toml").exists():
        _write_example(directory, "kinki")
    run(directory, workers=workers, verbose=verbose)


def init(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    example: Annotated[
        str, typer.Option(help="kinki, with every kind of asset; or chen2005, that paper's case.")
    ] = "kinki",
) -> None:
    """Write a complete example study to edit."""
    _write_example(directory, example)
    say(Phrase("Next: georisk run {study}", study=directory / "study.toml"))


def draft(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Lists of assets; also hazard files, logs or folders."
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to write study.toml. [default: here]")
    ] = Path(),
) -> None:
    """Write a first study for your own files, and say what it still needs."""
    from georisk.draft.study_file import write_draft
    from georisk.stages.check import inspect_study
    from georisk_flows.cli.findings import show_counts, show_findings

    study, named = write_draft(files, out)
    for path, guess in named:
        taken = guess.key or Phrase("left out, as {reason}", reason=guess.reason)
        say(f"{path}: " + taken, "" if guess.key else "yellow")
    say(Phrase("Wrote {file}.", file=study) + "\n")
    findings = inspect_study(study)
    show_findings(findings, as_draft=True)
    if not findings.errors:
        show_counts(findings.counts)
    say(
        Phrase(
            "Next: georisk {command} {study}",
            command="check" if findings.errors else "run",
            study=study,
        )
    )


def check(
    study: StudyPath,
    everything: Annotated[
        bool, typer.Option("--all", help="List every row of every problem.")
    ] = False,
) -> None:
    """Show how a study's input is read and every problem in it, without computing anything."""
    from georisk.stages.check import inspect_study
    from georisk_flows.cli.findings import show_counts, show_findings

    speak_as_study(study)
    findings = inspect_study(study)
    show_findings(findings, everything=everything)
    if findings.errors:
        raise typer.Exit(2)
    show_counts(findings.counts)


def run(
    study: StudyPath,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    skip_invalid: SkipInvalid = False,
    verbose: Verbose = False,
) -> None:
    """Rank a study's assets, repeating only what has changed."""
    from georisk_flows.hosting.engine import start_prefect_early

    start_prefect_early(verbose=verbose)
    from georisk.store.folder import Folder
    from georisk.study.load import results_address
    from georisk_flows.cli.progress import TerminalWatcher, show_results
    from georisk_flows.hosting.session import Caller, calling

    speak_as_study(study)
    watcher = TerminalWatcher()
    with watcher.bar, calling(Caller(watcher, verbose)):
        results = refresh(
            study, out, workers=workers, scheduler=scheduler, skip_invalid=skip_invalid
        )
    show_results(results, Folder(results_address(study, out)))


def _write_example(directory: Path, example: str) -> None:
    from georisk.example import write_example

    write_example(directory, example)
    say(
        Phrase(
            "Wrote an example study to {directory}. Its values are made up.", directory=directory
        )
    )
