"""Show what reading a study found."""

from collections.abc import Iterator

import pandas as pd

from georisk.core.language import Phrase, from_catalogue, joined
from georisk.core.problems import some_names
from georisk.models.kind import MODEL_LOG_SD
from georisk.models.uncertainty import LOG_SDS
from georisk.stages.check import Findings
from georisk.tables.assumed import BUILT_IN
from georisk_flows.cli.screen import Line, cause_lines, error_lines, rows_of, screen_rows
from georisk_flows.hosting.terminal import counted, localised, say

_MOST_FILES, _MOST_UNUSED = 30, 40
_FEW_PROBLEMS = 50  # with more, all that is said must fit one screen
_WARNING_ROWS = 8  # that errors leave to the warnings


def show_findings(findings: Findings, *, everything: bool = False, as_draft: bool = False) -> None:
    many = len(findings.errors) + len(findings.warnings) > _FEW_PROBLEMS
    crowded = many and not (everything or as_draft)  # a draft is there to show how it reads
    downloads = [Line("  " + sentence) for sentence in findings.downloads]
    downloads = _section(Phrase("Hazard data still needed, in a folder of hazard.files"), downloads)
    ending = [Line(Phrase("`georisk check --all` shows the rest, and every row."), "dim")] * crowded
    ending += [Line(findings.basis)] * (not findings.errors)
    room = screen_rows() - rows_of([*downloads, *ending]) - 4  # titles, the answer and a prompt

    start = Phrase("warning: ")
    if everything:
        errors = [Line(problem.line, "red", error=True) for problem in findings.errors]
        warnings = [Line(start + problem.line, "yellow") for problem in findings.warnings]
    else:
        if as_draft:
            needed = cause_lines(findings.errors, "", Line("", "red"), None)
            errors = _section(Phrase("Still needed"), needed)
        else:
            error_rows = room - _WARNING_ROWS * bool(findings.warnings)
            errors = error_lines(findings.errors, error_rows if crowded else None)
        warning_rows = room - rows_of(errors) if crowded else None
        warnings = cause_lines(findings.warnings, start, Line("", "yellow"), warning_rows)
    room -= rows_of([*errors, *warnings])

    lines: list[Line] = []
    for section in (
        _section(Phrase("Columns"), list(_columns(findings.columns))),
        _section(Phrase("Assumed, and for how many"), list(_assumptions(findings.assumptions))),
    ):
        if not crowded or rows_of([*lines, *section]) <= room:
            lines += section
    for line in (*lines, *_section(Phrase("Warnings"), warnings), *downloads, *errors, *ending):
        say(line.text, line.style, errors=line.error)


def show_counts(counts: dict[str, int]) -> None:
    assets, kinds = (
        counted(sum(counts.values()), "asset"),
        ", ".join(f"{kind} {count:,}" for kind, count in counts.items()),
    )
    say(Phrase("No errors. {assets}: {kinds}.", assets=assets, kinds=kinds))


def _section(title: str, lines: list[Line]) -> list[Line]:
    return [Line(title, "bold"), *lines, Line("")] if lines else []


def _columns(columns: pd.DataFrame) -> Iterator[Line]:
    """But for the files in which every column was read under its own name."""
    every = columns.groupby("file", sort=False)
    files = [(file, own) for file, own in every if (own["header"] != own["read_as"]).any()]
    for file, own in files[:_MOST_FILES]:
        read = own[own["read_as"].notna()]
        pairs = [
            (use.header if use.header == use.read_as else f"{use.header} → {use.read_as}")
            + (
                Phrase(" ({blank_rows:,} blank)", blank_rows=use.blank_rows)
                if use.blank_rows
                else ""
            )
            for use in read.itertuples()
        ]
        yield Line(f"  {file}")
        yield Line(Phrase("    read: {columns}", columns=joined(", ", pairs) or Phrase("none")))
        if len(read) < len(own):
            yield Line(
                Phrase(
                    "    not used: {columns}",
                    columns=some_names(own["header"].drop(read.index), _MOST_UNUSED),
                ),
                "dim",
            )
    if (more := len(files) - _MOST_FILES) > 0:
        yield Line(
            Phrase("  and {more:,} more files, which a run lists in the table columns", more=more)
        )


def _assumptions(assumptions: pd.DataFrame) -> Iterator[Line]:
    def worded(text: str) -> object:
        return localised(from_catalogue(text))

    # Nearly every asset takes its kind's doubt, which would bury what its register lacks.
    assumptions = assumptions[
        ~assumptions["column"].isin([*(c.name for c in LOG_SDS), MODEL_LOG_SD])
    ]
    for kind, own in assumptions.groupby("kind"):
        yield Line(f"  {kind}")
        for source, same in sorted(own.groupby("source"), key=lambda pair: pair[0] == BUILT_IN):
            items = (f"{a.column} = {worded(a.value)} ({a.assets:,})" for a in same.itertuples())
            yield Line(
                f"    {'; '.join(items)}  [{worded(source)}]", "dim" if source == BUILT_IN else ""
            )
