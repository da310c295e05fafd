"""Show a run in the terminal: a line for each stage, then the answer."""

import pandas as pd
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from georisk.core.problems import Problem, in_brief
from georisk.core.rows import REGISTER
from georisk.results.reader import Results
from georisk.stages.run import Tally, Watcher
from georisk.store.folder import Folder
from georisk_flows.hosting.terminal import console, counted, percent, say, show_table, yen

_TOP = 10
_WARNINGS = 8
_SKIPPED = 50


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
        self._task = self.bar.add_task("starting Prefect", total=None)

    def started(self, stage: str) -> None:
        self.bar.remove_task(self._task)
        self._task = self.bar.add_task(stage, total=None)

    def advanced(self, done: int, total: int) -> None:
        self.bar.update(self._task, completed=done, total=total)

    def finished(self, stage: str, tally: Tally) -> None:
        counts = ((tally.computed, "computed"), (tally.reused, "reused"))
        work = ", ".join(f"{count:,} {word}" for count, word in counts if count)
        self.bar.console.print(f"  {stage:<11}{tally.seconds:6.1f} s  {work}".rstrip(), style="dim")

    def waiting(self, reason: str) -> None:
        self.bar.console.print(f"Waiting: {reason}.")


def show_results(results: Results, out: Folder) -> None:
    ranking, manifest = results.table("ranking"), results.manifest
    years = manifest["settings"]["analysis"]["horizon_years"]
    total = yen(ranking["annual_loss_yen"].sum())
    say()
    say(manifest["settings"]["name"], "bold")
    say(f"{counted(len(ranking), 'asset')}; expected loss {total} yen a year\n")
    show_table(
        ["rank", "asset", "name", "kind", "yen a year", f"fails in {years} y"],
        (
            (
                r.rank,
                r.asset_id,
                r.name,
                r.kind,
                yen(r.annual_loss_yen),
                percent(r.horizon_failure_probability),
            )
            for r in ranking.head(_TOP).itertuples()
        ),
        left=(1, 2, 3),
    )
    if screened := int((ranking["evidence"] == REGISTER).sum()):
        say(
            f"\n{screened:,} of {counted(len(ranking), 'asset')} are judged by their class, with "
            "no survey; the table assumptions says how."
        )
    if len(results.table("options")):
        plan = results.table("plan")
        say(
            f"\nPlan: {counted(len(plan), 'option')} for {yen(plan['cost_yen'].sum())} yen, "
            f"with a net benefit of {yen(plan['net_benefit_yen'].sum())} yen."
        )
    if manifest["previous_run_id"]:
        changes = results.table("changes")
        moved = (changes["cause"] != "others").sum()
        say(
            f"Since the last run: {counted(moved, 'asset')} changed"
            + ("; `georisk diff` says why." if moved else ".")
        )
    problems = results.table("problems").drop(columns="run_id")
    for severity, title, most in (
        ("skipped", "Left out", _SKIPPED),
        ("warning", "Warnings", _WARNINGS),
    ):
        own = problems[problems["severity"] == severity].astype({"row": "Int64"})
        if len(own):
            say(f"\n{title} ({len(own):,})", "bold yellow")
            own = own.sort_values("asset_id", key=pd.Series.notna, kind="stable")
            records = own.astype(object).where(own.notna(), None).to_dict("records")
            lines = in_brief(Problem(**record) for record in records)
            for line in lines[:most]:
                say(f"  {line}")
            if len(lines) > most:
                say(f"  and {len(lines) - most:,} more, in the report and in problems.parquet")
    for title, path in (("\nResults:", "latest"), ("Report: ", "latest/report.html")):
        say(f"{title} {out.local / path if out.local else out.address.rstrip('/') + '/' + path}")
