"""Show what reading a study found."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from georisk.core.causes import by_cause
from georisk.core.language import Phrase, from_catalogue, joined
from georisk.core.problems import some_names
from georisk.models.kind import MODEL_LOG_SD
from georisk.models.uncertainty import LOG_SDS
from georisk.stages.check import Findings
from georisk.tables.assumed import BUILT_IN
from georisk_flows.cli.screen import Line, cause_lines, error_lines, rows_needed, screen_rows
from georisk_flows.hosting.terminal import counted, localised, say

_MOST_FILES = 30
_MOST_UNUSED_COLUMNS = 40
_FEW_PROBLEMS = 50  # with more, all that is said must fit one screen
_WARNING_ROWS = 8  # that errors leave to the warnings
_RESERVED_ROWS = 4  # for titles, the answer and a prompt


def show_findings(findings: Findings, *, everything: bool = False, as_draft: bool = False) -> None:
    """Print how the columns were read, what was assumed, and the warnings and errors.

    Many problems are cut down to one screen, unless `everything` is asked for. So as to show how
    its register is read, a draft is never cut down.
    """
    has_many_problems = len(findings.errors) + len(findings.warnings) > _FEW_PROBLEMS
    must_fit = has_many_problems and not (everything or as_draft)
    downloads = _section(
        Phrase("Hazard data still needed, in a folder of hazard.files"),
        [Line("  " + sentence) for sentence in findings.downloads],
    )
    ending = []
    if must_fit:
        ending.append(Line(Phrase("`georisk check --all` shows the rest, and every row."), "dim"))
    if not findings.errors:
        ending.append(Line(findings.basis))
    free_rows = screen_rows() - rows_needed([*downloads, *ending]) - _RESERVED_ROWS

    warning_prefix = Phrase("warning: ")
    if everything:
        errors = [Line(problem.line, "red", error=True) for problem in findings.errors]
        warnings = [Line(warning_prefix + problem.line, "yellow") for problem in findings.warnings]
    else:
        if as_draft:
            still_needed = cause_lines(by_cause(findings.errors), "", Line("", "red"), None)
            errors = _section(Phrase("Still needed"), still_needed)
        else:
            error_rows = free_rows - _WARNING_ROWS if findings.warnings else free_rows
            errors = error_lines(findings.errors, error_rows if must_fit else None)
        warning_rows = free_rows - rows_needed(errors) if must_fit else None
        warnings = cause_lines(
            by_cause(findings.warnings), warning_prefix, Line("", "yellow"), warning_rows
        )
    free_rows -= rows_needed([*errors, *warnings])

    lines: list[Line] = []
    for section in (
        _section(Phrase("Columns"), list(_column_lines(findings.columns))),
        _section(Phrase("Assumed, and for how many"), list(_assumed_lines(findings.assumptions))),
    ):
        if not must_fit or rows_needed([*lines, *section]) <= free_rows:
            lines += section
    lines += [*_section(Phrase("Warnings"), warnings), *downloads, *errors, *ending]
    for line in lines:
        say(line.text, line.style, errors=line.error)


def show_counts(counts: dict[str, int]) -> None:
    """Print that the study has no errors, with its number of assets of each kind."""
    assets = counted(sum(counts.values()), "asset")
    kinds = ", ".join(f"{kind} {count:,}" for kind, count in counts.items())
    say(Phrase("No errors. {assets}: {kinds}.", assets=assets, kinds=kinds))


def _section(title: str, lines: list[Line]) -> list[Line]:
    return [Line(title, "bold"), *lines, Line("")] if lines else []


def _column_lines(columns: pd.DataFrame) -> Iterator[Line]:
    """Yield how each file's columns were read, unless all were read under their own names."""
    files = [
        (file, file_columns)
        for file, file_columns in columns.groupby("file", sort=False)
        if (file_columns["header"] != file_columns["read_as"]).any()
        or file_columns["unknown_rows"].any()
    ]
    for file, file_columns in files[:_MOST_FILES]:
        is_read = file_columns["read_as"].notna()
        readings = [_describe_column(column) for column in file_columns[is_read].itertuples()]
        yield Line(f"  {file}")
        yield Line(Phrase("    read: {columns}", columns=joined(", ", readings) or Phrase("none")))
        if not is_read.all():
            unused = some_names(file_columns["header"][~is_read], _MOST_UNUSED_COLUMNS)
            yield Line(Phrase("    not used: {columns}", columns=unused), "dim")
    more = len(files) - _MOST_FILES
    if more > 0:
        yield Line(
            Phrase("  and {more:,} more files, which a run lists in the table columns", more=more)
        )


def _describe_column(column: Any) -> str:
    """Return how a row of the table `columns` was read, with its counts of rows."""
    header, read_as = column.header, column.read_as
    names = header if header == read_as else f"{header} → {read_as}"
    if column.rows_left_out:
        return names + Phrase(" ({rows:,} rows left out)", rows=column.rows_left_out)
    if column.unknown_rows:
        return names + Phrase(
            " ({blank_rows:,} blank, of which {unknown_rows:,} written as unknown)",
            blank_rows=column.blank_rows,
            unknown_rows=column.unknown_rows,
        )
    if column.blank_rows and read_as != "where":
        return names + Phrase(" ({blank_rows:,} blank)", blank_rows=column.blank_rows)
    return names


def _assumed_lines(assumptions: pd.DataFrame) -> Iterator[Line]:
    """Yield each kind's assumptions, a line for each source, with georisk's defaults last."""
    # Nearly every asset takes its kind's uncertainty, which would bury what its register lacks.
    uncertainty_columns = [*(column.name for column in LOG_SDS), MODEL_LOG_SD]
    assumptions = assumptions[~assumptions["column"].isin(uncertainty_columns)]
    for kind, of_kind in assumptions.groupby("kind"):
        yield Line(f"  {kind}")
        by_source = dict(list(of_kind.groupby("source")))
        for source in sorted(by_source, key=lambda source: source == BUILT_IN):
            values = "; ".join(
                f"{assumption.column} = {_translated(assumption.value)} ({assumption.assets:,})"
                for assumption in by_source[source].itertuples()
            )
            yield Line(
                f"    {values}  [{_translated(source)}]", "dim" if source == BUILT_IN else ""
            )


def _translated(stored_text: str) -> object:
    return localised(from_catalogue(stored_text))
