"""Show what reading a study found."""

from collections.abc import Iterable

import pandas as pd

from georisk.core.problems import Problem, in_brief, some_names
from georisk.stages.check import Findings
from georisk.tables.assumed import BUILT_IN
from georisk_flows.hosting.terminal import counted, say

_MOST_FILES, _MOST_UNUSED = 30, 40


def show_findings(findings: Findings) -> None:
    """All but the errors."""
    _show_columns(findings.columns)
    _show_assumptions(findings.assumptions)
    show_problems("Warnings", findings.warnings, "warning: ", "yellow")
    if findings.downloads:
        say("Hazard data still needed, in a folder of hazard.files", "bold")
        for sentence in findings.downloads:
            say(f"  {sentence}")
        say()


def show_problems(title: str, problems: Iterable[Problem], start: str, style: str) -> None:
    if lines := in_brief(problems):
        say(title, "bold")
        for line in lines:
            say(start + line, style)
        say()


def show_counts(counts: dict[str, int]) -> None:
    listed = ", ".join(f"{kind} {count:,}" for kind, count in counts.items())
    say(f"No errors. {counted(sum(counts.values()), 'asset')}: {listed}.")


def _show_columns(columns: pd.DataFrame) -> None:
    """But for the files in which every column was read under its own name."""
    every = columns.groupby("file", sort=False)
    files = [(file, own) for file, own in every if (own["header"] != own["read_as"]).any()]
    if not files:
        return
    say("Columns", "bold")
    for file, own in files[:_MOST_FILES]:
        read = own[own["read_as"].notna()]
        pairs = [
            (use.header if use.header == use.read_as else f"{use.header} → {use.read_as}")
            + (f" ({use.blank_rows:,} blank)" if use.blank_rows else "")
            for use in read.itertuples()
        ]
        say(f"  {file}\n    read: {', '.join(pairs) or 'none'}")
        if len(read) < len(own):
            say(f"    not used: {some_names(own['header'].drop(read.index), _MOST_UNUSED)}", "dim")
    if len(files) > _MOST_FILES:
        say(
            f"  and {len(files) - _MOST_FILES:,} more files, which a run lists in the table columns"
        )
    say()


def _show_assumptions(assumptions: pd.DataFrame) -> None:
    if assumptions.empty:
        return
    say("Assumed, and for how many", "bold")
    for kind, own in assumptions.groupby("kind"):
        say(f"  {kind}")
        for source, same in sorted(own.groupby("source"), key=lambda pair: pair[0] == BUILT_IN):
            items = (f"{a.column} = {a.value} ({a.assets:,})" for a in same.itertuples())
            say(f"    {'; '.join(items)}  [{source}]", "dim" if source == BUILT_IN else "")
    say()
