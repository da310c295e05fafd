"""Try a plan: solve it again under other settings, by the steps that a run takes."""

import json
import threading
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import pandas as pd
from pydantic import ValidationError

from georisk.core.problems import InputError, Problems, message_of
from georisk.core.settings import Settings, validation_problems
from georisk.decide.benefits import Benefits, plan_ranges, with_benefit_ranges
from georisk.decide.plan import PLAN, make_plan
from georisk.decide.works import Aim, Decision, list_works, with_decisions
from georisk.loss.years import courses_in
from georisk.report.export import about_run
from georisk.report.packing import records, shortened
from georisk.report.study_content import long_payments, spending
from georisk.report.workbook import workbook
from georisk.results.changes import plan_changes
from georisk.results.reader import read_table
from georisk.results.stored import StoredRun
from georisk.study.disclosure import problem_record
from georisk.study.settings import PLAN_KEYS, AnalysisSettings
from georisk.tables.numbers import parse_number, parse_yen
from georisk.tables.text import plain

_RANGES = ["benefit_low_yen", "benefit_high_yen", "probability_pays"]
_TYPED_KEYS = ("budget_yen", "annual_budget_yen", "programme_years")
_ONE_AT_A_TIME = threading.Lock()  # so that trials leave the machine to other requests


class Form(Settings):
    """A form has a trial's settings as they were typed. Semicolons part the yearly budgets."""

    budget_yen: str = ""
    annual_budget_yen: str = ""
    programme_years: str = ""
    plan_for: Aim = "net_benefit"
    decided: tuple[Decision, ...] = ()


class Trial(NamedTuple):
    """A trial is the plan that a form's settings give, as yet without its ranges."""

    analysis: AnalysisSettings
    tables: dict[str, pd.DataFrame]  # of `make_plan`
    problems: Problems


class Planner:
    """A planner tries plans on one run's options, and remembers the last few."""

    def __init__(self, run: StoredRun, assets: pd.DataFrame) -> None:
        self._run = run
        self._assets = assets
        self._solved = lru_cache(8)(self._solve)
        self._ranged = lru_cache(8)(self._with_ranges)

    def content(self, form: Form, *, ranges: bool) -> dict[str, Any]:
        """Return a trial for the page, which asks for the ranges second as they take longer."""
        with _ONE_AT_A_TIME:
            trial = self._solved(form)
            plan, totals = self._ranged(form) if ranges else (trial.tables["plan"], None)
        budget = trial.analysis.budget()
        options = with_decisions(self._options, trial.analysis.decided, Problems())
        return {
            "plan": records(trial.tables["budget"])[0],
            "limited": len(budget.limits) > 0,
            "totals": totals,
            "programme": records(trial.tables["programme"]),
            "long_payments": long_payments(trial.tables["payments"]),
            **spending(trial.tables["budget"].iloc[0], plan, options, budget),
            "works": shortened(_in_order(plan)),
            "changes": shortened(self._changes(plan)),
            "problems": [problem_record(problem) for problem in trial.problems],
            "lines": study_lines(trial.analysis),
        }

    def workbook(self, form: Form) -> bytes:
        """Return a trial as an Excel workbook."""
        with _ONE_AT_A_TIME:
            trial = self._solved(form)
            plan, totals = self._ranged(form)
        names = self._assets[["asset_id", "name", "kind", "group", "lat", "lon"]]
        sheets = {
            "plan": _in_order(plan).merge(names),
            "programme": trial.tables["programme"],
            "payments": trial.tables["payments"].merge(names),
            "totals": trial.tables["budget"].drop(columns="is_plan").assign(**totals or {}),
            "changes": self._changes(plan).merge(names),
        }
        about = about_run(self._run)
        about += [("study.toml", line) for line in study_lines(trial.analysis).splitlines()]
        for problem in trial.problems:
            about += [("warning", problem.line), ("warning", problem.line.ja)]
        filled = {name: sheet for name, sheet in sheets.items() if len(sheet) or name == "plan"}
        return workbook(filled, about)

    def _changes(self, plan: pd.DataFrame) -> pd.DataFrame:
        return plan_changes(read_table(self._run, "plan"), plan, self._options)

    @cached_property
    def _options(self) -> pd.DataFrame:
        """Return the run's options with `required` as they give it, before anything is decided."""
        costs = self._run.frame("option_costs").reindex(columns=["asset_id", "option", "required"])
        options = read_table(self._run, "options")
        options = options.drop(columns=["required", "run_id"], errors="ignore")
        return options.merge(costs.astype("str"), how="left")

    def _solve(self, form: Form) -> Trial:
        analysis = _analysis(form, self._run)
        budget = analysis.budget()
        problems = Problems()
        options = with_decisions(self._options, analysis.decided, problems)
        courses = courses_in(read_table(self._run, "loss_by_year"), analysis.life_yen)
        works = list_works(
            options,
            budget,
            analysis.horizon_years,
            analysis.discount_rate,
            courses,
            analysis.life_yen,
        )
        works = works.merge(self._assets[["asset_id", "rank"]])
        tables = make_plan(works, budget, analysis.plan_seconds, problems, alone=True)
        tables["plan"] = tables["plan"].assign(**dict.fromkeys(_RANGES, float("nan")))
        return Trial(analysis, tables, problems)

    def _with_ranges(self, form: Form) -> tuple[pd.DataFrame, dict[str, Any] | None]:
        """Return a trial's plan with each work's range, and the range of the whole."""
        trial = self._solved(form)
        stored = next(self._run.parts("benefits"), None)
        if stored is None:  # a run of format 1 need not have it
            return trial.tables["plan"], None
        benefits = Benefits.read(stored)
        plan = with_benefit_ranges(trial.tables["plan"], benefits)
        totals = plan_ranges(plan, benefits, trial.analysis.seed).filter(regex="low|high|pays")
        return plan, records(totals)[-1]


def _in_order(plan: pd.DataFrame) -> pd.DataFrame:
    return plan[list(PLAN.columns)].sort_values(["year", "last_year", "rank"])


def _analysis(form: Form, run: StoredRun) -> AnalysisSettings:
    """Return the run's settings with those of a form in their place."""
    changes: dict[str, object] = {key: _typed_numbers(form, key) for key in _TYPED_KEYS}
    if changes["annual_budget_yen"] is None:
        changes["programme_years"] = None
    changes |= {"plan_for": form.plan_for, "decided": form.decided}
    try:
        return AnalysisSettings.model_validate(run.manifest["settings"]["analysis"] | changes)
    except ValidationError as error:
        raise InputError(validation_problems(error, "", lambda path: ())) from None


def _typed_numbers(form: Form, key: str) -> float | list[float] | None:
    """Return the number in a field of a form, or a list of several, or None if it is blank."""
    parse = parse_yen if key.endswith("_yen") else parse_number
    try:
        numbers = [parse(part) for part in plain(getattr(form, key)).split(";") if part.strip()]
    except ValueError as error:
        raise InputError.at(message_of(error), column=key) from None
    return numbers[0] if len(numbers) == 1 else numbers or None


def study_lines(analysis: AnalysisSettings) -> str:
    """Return a trial's settings as TOML. A key to take out of the study becomes a comment."""
    lines = ["[analysis]"]
    for key, value in analysis.model_dump(include=set(PLAN_KEYS)).items():
        if key == "decided" and value:
            lines += ["decided = [", *(f"  {_toml(decision)}," for decision in value), "]"]
        elif value is None or value == []:
            lines.append(f"# {key}: remove it")
        else:
            lines.append(f"{key} = {_toml(value)}")
    return "\n".join(lines)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{key} = {_toml(item)}" for key, item in value.items())
        return f"{{ {pairs} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float) and value.is_integer():
        return f"{value:_.0f}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
