"""Show a run in the terminal: a line for each stage, then the answer."""

from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from georisk.core.language import Phrase, joined
from georisk.core.rows import REGISTER
from georisk.results.answer import decisions_in_words, lives_in_words, loss_with_range, totals_of
from georisk.results.basis import basis_of
from georisk.results.reader import Results, read_problems
from georisk.results.rounding import rough_yen
from georisk.results.stored import StoredRun
from georisk.stages.run import Tally, Watcher
from georisk.store.folder import Folder
from georisk_flows.cli.screen import Line, cause_lines
from georisk_flows.hosting.terminal import console, counted, inert, percent, say, show_table

_TOP = 10
_WARNING_ROWS = 24
_SKIPPED_ROWS = 50


class TerminalWatcher(Watcher):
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
        self._task = self.bar.add_task(inert(Phrase("starting Prefect")), total=None)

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
        work = inert(joined(", ", (count for count in counts if count)))
        self.bar.console.print(f"  {stage:<11}{tally.seconds:6.1f} s  {work}".rstrip(), style="dim")

    def waiting(self, reason: str) -> None:
        self.bar.console.print(inert(Phrase("Waiting: {reason}.", reason=reason)))


def show_results(results: Results, out: Folder) -> None:
    ranking, manifest = results.table("ranking"), results.manifest
    run = StoredRun(out, manifest)
    years = manifest["settings"]["analysis"]["horizon_years"]
    top = ranking.head(_TOP).merge(
        results.table("robustness")[["asset_id", "best_rank", "worst_rank"]],
        on="asset_id",
        suffixes=("_input", ""),
    )
    say()
    say(manifest["settings"]["name"], "bold")
    say(
        Phrase(
            "{assets}; expected loss a year {total}\n",
            assets=counted(len(ranking), "asset"),
            total=loss_with_range(totals_of(run)),
        )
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
                r.rank,
                f"{r.best_rank}–{r.worst_rank}",
                r.asset_id,
                r.name,
                r.kind,
                rough_yen(r.annual_loss_yen, r.annual_loss_low_yen, r.annual_loss_high_yen),
                percent(r.horizon_failure_probability),
            )
            for r in top.itertuples()
        ),
        left=(2, 3, 4),
    )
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
        changes = results.table("changes")
        moved = (changes["cause"] != "others").sum()
        say(
            Phrase("Since the last run: {assets} changed", assets=counted(moved, "asset"))
            + (Phrase("; `georisk diff` says why.") if moved else ".")
        )
    problems = read_problems(run)
    for severity, title, rows in (
        ("skipped", Phrase("Left out"), _SKIPPED_ROWS),
        ("warning", Phrase("Warnings"), _WARNING_ROWS),
    ):
        if own := [problem for problem in problems if problem.severity == severity]:
            say("\n" + title + f" ({len(own):,})", "bold yellow")
            for line in cause_lines(own, "  ", Line(""), rows):
                say(line.text)
    if problems:
        say(Phrase("  The report and problems.parquet have every row."), "dim")
    say()
    for title, path in ((Phrase("Results:"), "latest"), (Phrase("Report: "), "latest/report.html")):
        say(title + f" {out.local / path if out.local else out.address.rstrip('/') + '/' + path}")
