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
from georisk.report.workbook import workbook
from georisk.results.changes import plan_changes
from georisk.results.reader import read_table
from georisk.results.stored import StoredRun
from georisk.study.disclosure import problem_record
from georisk.study.settings import PLAN_KEYS, AnalysisSettings
from georisk.tables.numbers import parse_number, parse_yen
from georisk.tables.text import plain

_RANGES = ["benefit_low_yen", "benefit_high_yen", "probability_pays"]
_ONE_AT_A_TIME = threading.Lock()  # so that trials leave the machine to other requests


class Form(Settings):
    """As typed. Yearly budgets are parted by semicolons."""

    budget_yen: str = ""
    annual_budget_yen: str = ""
    programme_years: str = ""
    plan_for: Aim = "net_benefit"
    decided: tuple[Decision, ...] = ()


class Trial(NamedTuple):
    analysis: AnalysisSettings
    tables: dict[str, pd.DataFrame]  # of `make_plan`
    problems: Problems


class Planner:
    def __init__(self, run: StoredRun, assets: pd.DataFrame) -> None:
        self._run, self._assets = run, assets
        self._solved = lru_cache(8)(self._solve)
        self._ranged = lru_cache(8)(self._with_ranges)

    def content(self, form: Form, *, ranges: bool) -> dict[str, Any]:
        """The ranges take longer than the plan, so the page asks for them second."""
        with _ONE_AT_A_TIME:
            trial = self._solved(form)
            plan, totals = self._ranged(form) if ranges else (trial.tables["plan"], None)
        budget = trial.analysis.budget()
        return {
            "plan": records(trial.tables["budget"])[0],
            "limited": len(budget.limits) > 0,
            "totals": totals,
            "avoided_yen": float(plan["annual_loss_avoided_yen"].sum()),
            "unpaid_works": int((plan["net_benefit_yen"] < 0).sum()),
            "programme": records(trial.tables["programme"]),
            "works": shortened(_in_order(plan)),
            "changes": shortened(self._changes(plan)),
            "problems": [problem_record(problem) for problem in trial.problems],
            "lines": study_lines(trial.analysis),
        }

    def workbook(self, form: Form) -> bytes:
        with _ONE_AT_A_TIME:
            trial, (plan, totals) = self._solved(form), self._ranged(form)
        names = self._assets[["asset_id", "name", "kind", "group", "lat", "lon"]]
        sheets = {
            "plan": _in_order(plan).merge(names),
            "programme": trial.tables["programme"],
            "totals": trial.tables["budget"].drop(columns="is_plan").assign(**totals or {}),
            "changes": self._changes(plan).merge(names),
        }
        about = about_run(self._run)
        about += [("study.toml", line) for line in study_lines(trial.analysis).splitlines()]
        about += [("warning", text) for p in trial.problems for text in (p.line, p.line.ja)]
        return workbook({n: t for n, t in sheets.items() if len(t) or n == "plan"}, about)

    def _changes(self, plan: pd.DataFrame) -> pd.DataFrame:
        return plan_changes(read_table(self._run, "plan"), plan, self._options)

    @cached_property
    def _options(self) -> pd.DataFrame:
        """With `required` as the options themselves give it."""
        given = self._run.frame("option_costs").reindex(columns=["asset_id", "option", "required"])
        options = read_table(self._run, "options").drop(
            columns=["required", "run_id"], errors="ignore"
        )
        return options.merge(given.astype("str"), how="left")

    def _solve(self, form: Form) -> Trial:
        analysis, problems = _analysis(form, self._run), Problems()
        courses = courses_in(read_table(self._run, "loss_by_year"), analysis.life_yen)
        terms = analysis.horizon_years, analysis.discount_rate, courses, analysis.life_yen
        options, budget = (
            with_decisions(self._options, analysis.decided, problems),
            analysis.budget(),
        )
        works = list_works(options, budget, *terms).merge(self._assets[["asset_id", "rank"]])
        tables = make_plan(works, budget, analysis.plan_seconds, problems, alone=True)
        tables["plan"] = tables["plan"].assign(**dict.fromkeys(_RANGES, float("nan")))
        return Trial(analysis, tables, problems)

    def _with_ranges(self, form: Form) -> tuple[pd.DataFrame, dict[str, Any] | None]:
        analysis, tables, _ = self._solved(form)
        if (stored := next(self._run.parts("benefits"), None)) is None:  # as in format 1 it may be
            return tables["plan"], None
        plan = with_benefit_ranges(tables["plan"], benefits := Benefits.read(stored))
        totals = plan_ranges(plan, benefits, analysis.seed).filter(regex="low|high|pays")
        return plan, records(totals)[-1]


def _in_order(plan: pd.DataFrame) -> pd.DataFrame:
    return plan[list(PLAN.columns)].sort_values(["year", "rank"])


def _analysis(form: Form, run: StoredRun) -> AnalysisSettings:
    def numbers(key: str) -> list[float]:
        parse = parse_yen if key.endswith("_yen") else parse_number
        try:
            return [parse(part) for part in plain(getattr(form, key)).split(";") if part.strip()]
        except ValueError as error:
            raise InputError.at(message_of(error), column=key) from None

    typed = {key: numbers(key) for key in PLAN_KEYS[:3]}
    changes = {key: own[0] if len(own) == 1 else own or None for key, own in typed.items()}
    if not changes["annual_budget_yen"] and changes["annual_budget_yen"] != 0:
        changes["programme_years"] = None
    chosen = {"plan_for": form.plan_for, "decided": form.decided}
    try:
        return AnalysisSettings.model_validate(
            run.manifest["settings"]["analysis"] | changes | chosen
        )
    except ValidationError as error:
        raise InputError(validation_problems(error, "", lambda path: ())) from None


def study_lines(analysis: AnalysisSettings) -> str:
    """TOML. A key that must be taken out of the study is a comment."""
    lines = ["[analysis]"]
    for key, value in analysis.model_dump(include=set(PLAN_KEYS)).items():
        if key == "decided" and value:
            tables = (", ".join(f"{k} = {_toml(v)}" for k, v in each.items()) for each in value)
            lines += ["decided = [", *(f"  {{ {table} }}," for table in tables), "]"]
        elif value is None or value == []:
            lines.append(f"# {key}: remove it")
        else:
            lines.append(f"{key} = {_toml(value)}")
    return "\n".join(lines)


def _toml(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float) and value.is_integer():
        return f"{value:_.0f}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
