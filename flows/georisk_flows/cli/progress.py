"""Show a run in the terminal: a line for each stage, then the answer."""

import pandas as pd
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from georisk.core.language import Phrase, joined
from georisk.core.rows import REGISTER
from georisk.results.answer import decisions_in_words, lives_in_words, loss_with_range, totals_of
from georisk.results.basis import basis_of
from georisk.results.causes import causes_of
from georisk.results.reader import Results
from georisk.results.rounding import rough_yen
from georisk.results.stored import StoredRun, read_manifest
from georisk.stages.run import Tally, Watcher
from georisk.store.folder import Folder
from georisk_flows.cli.screen import Line, cause_lines
from georisk_flows.hosting.terminal import console, counted, percent, printable, say, show_table

_TOP = 10
_SHOWN_COLUMNS = (
    *("rank", "asset_id", "name", "kind", "evidence", "horizon_failure_probability"),
    *("annual_loss_yen", "annual_loss_low_yen", "annual_loss_high_yen"),
)
_WARNING_ROWS = 24
_SKIPPED_ROWS = 50


class TerminalWatcher(Watcher):
    """A watcher that draws a bar for the stage under way, and a line for each that has ended."""

    def __init__(self) -> None:
        terminal = console()
        columns = (
            SpinnerColumn(),
            TextColumn("{task.description}"),
            BarColumn(),
            TimeElapsedColumn(),
        )
        self.bar = Progress(
            *columns, console=terminal, transient=True, disable=not terminal.is_terminal
        )
        self._task = self.bar.add_task(printable(Phrase("starting Prefect")), total=None)

    def started(self, stage: str) -> None:
        self.bar.remove_task(self._task)
        self._task = self.bar.add_task(stage, total=None)

    def advanced(self, done: int, total: int) -> None:
        self.bar.update(self._task, completed=done, total=total)

    def finished(self, stage: str, tally: Tally) -> None:
        counts = (
            tally.computed and Phrase("{computed:,} computed", computed=tally.computed),
            tally.reused and Phrase("{reused:,} reused", reused=tally.reused),
        )
        work = printable(joined(", ", (count for count in counts if count)))
        self.bar.console.print(f"  {stage:<13}{tally.seconds:6.1f} s  {work}".rstrip(), style="dim")

    def waiting(self, reason: str) -> None:
        self.bar.console.print(printable(Phrase("Waiting: {reason}.", reason=reason)))


def show_results(results: Results, out: Folder) -> None:
    """Print a run's answer, its warnings, and where its files are."""
    manifest = read_manifest(out, results.run_id)
    run = StoredRun(out, manifest)
    ranking = run.frame("ranking", _SHOWN_COLUMNS)
    say()
    say(manifest["settings"]["name"], "bold")
    say(
        Phrase(
            "{assets}; expected loss a year {total}\n",
            assets=counted(len(ranking), "asset"),
            total=loss_with_range(totals_of(run)),
        )
    )
    _show_top_assets(run, ranking)
    say()
    say(basis_of(manifest))
    if screened := int((ranking["evidence"] == REGISTER).sum()):
        say(
            Phrase(
                "{screened:,} of {assets} are judged by their class, with no survey; the table "
                "assumptions says how.",
                screened=screened,
                assets=counted(len(ranking), "asset"),
            )
        )
    if lines := [*lives_in_words(run), *decisions_in_words(run)]:
        say()
        for words in lines:
            say(words)
    if manifest["previous_run_id"]:
        changes = run.frame("changes", ["cause"])
        moved = (changes["cause"] != "others").sum()
        say(
            Phrase("Since the last run: {assets} changed", assets=counted(moved, "asset"))
            + (Phrase("; `georisk diff` says why.") if moved else ".")
        )
    _show_problems(run)
    say()
    for title, path in ((Phrase("Results:"), "latest"), (Phrase("Report: "), "latest/report.html")):
        say(title + f" {out.local / path if out.local else out.address.rstrip('/') + '/' + path}")


def _show_top_assets(run: StoredRun, ranking: pd.DataFrame) -> None:
    years = run.manifest["settings"]["analysis"]["horizon_years"]
    rank_ranges = run.frame("robustness", ["asset_id", "best_rank", "worst_rank"])
    top = ranking.head(_TOP).merge(rank_ranges, on="asset_id")
    questioned = set(run.frame("problems", ["asset_id"])["asset_id"].unique()) & set(
        top["asset_id"]
    )
    show_table(
        [
            Phrase("rank"),
            Phrase("range"),
            Phrase("asset"),
            Phrase("name"),
            Phrase("kind"),
            Phrase("yen a year"),
            Phrase("fails in {years} y", years=years),
        ],
        (
            (
                f"*{asset.rank}" if asset.asset_id in questioned else asset.rank,
                f"{asset.best_rank}–{asset.worst_rank}",
                asset.asset_id,
                asset.name,
                asset.kind,
                rough_yen(
                    asset.annual_loss_yen, asset.annual_loss_low_yen, asset.annual_loss_high_yen
                ),
                percent(asset.horizon_failure_probability),
            )
            for asset in top.itertuples()
        ),
        left=(2, 3, 4),
    )
    if questioned:
        say(Phrase("* has a warning of its own, which `georisk explain` shows."), "yellow")


def _show_problems(run: StoredRun) -> None:
    all_causes = causes_of(run)
    for severity, title, most_rows in (
        ("skipped", Phrase("Left out"), _SKIPPED_ROWS),
        ("warning", Phrase("Warnings"), _WARNING_ROWS),
    ):
        causes = [cause for cause in all_causes if cause.problems[0].severity == severity]
        if causes:
            count = sum(len(cause.problems) for cause in causes)
            say("\n" + title + f" ({count:,})", "bold yellow")
            for line in cause_lines(causes, "  ", Line(""), most_rows):
                say(line.text)
    if all_causes:
        say(Phrase("  The report and problems.parquet have every row."), "dim")
