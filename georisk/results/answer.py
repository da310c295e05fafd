"""A run's answer in sentences: how much, how sure, what to survey and what to build."""

import pandas as pd

from georisk.core.language import Phrase
from georisk.core.problems import some_names
from georisk.results.reader import read_columns, read_table
from georisk.results.rounding import chance, rough_yen, with_range
from georisk.results.stored import StoredRun

_NAMED_ASSETS = 3


def totals_of(run: StoredRun) -> pd.Series:
    """Return a run's totals. If it was stored without them, all but the annual loss are blank."""
    totals = read_table(run, "totals").select_dtypes("number")
    if len(totals):
        return totals.iloc[0]
    blank = pd.Series(index=totals.columns, dtype=float)
    return blank.fillna({"annual_loss_yen": read_table(run, "ranking")["annual_loss_yen"].sum()})


def loss_with_range(figures: pd.Series) -> Phrase:
    """Return the annual loss of an asset or a total, with its range."""
    return with_range(*figures[["annual_loss_yen", "annual_loss_low_yen", "annual_loss_high_yen"]])


def worthwhile_surveys(run: StoredRun) -> pd.DataFrame:
    """Return the surveys that are worth more than they cost."""
    surveys = read_table(run, "surveys")
    return surveys[surveys["net_value_yen"] > 0]


def lives_in_words(run: StoredRun) -> list[Phrase]:
    """Return a sentence on the deaths a year, if any asset states people."""
    lives = read_table(run, "lives")
    words = Phrase(
        "Deaths a year: {deaths:.2g}, at the {count:,} asset(s) that state people. Most at "
        "{names}.",
        deaths=lives["annual_deaths"].sum(),
        count=len(lives),
        names=some_names(lives["asset_id"].head(_NAMED_ASSETS)),
    )
    return [words] if len(lives) else []


def decisions_in_words(run: StoredRun) -> list[Phrase]:
    """Return sentences on the plan and the surveys, if the study has options."""
    if read_columns(run, "options", ["cost_yen"]).empty:
        return []
    return [*_plan(run), *_budget_wanted(run), _surveys(run)]


def _budget_wanted(run: StoredRun) -> list[Phrase]:
    """Return a sentence if the study asks for the best use of a budget, and gives none."""
    analysis = run.manifest["settings"]["analysis"]
    has_budget = any(analysis.get(key) is not None for key in ("budget_yen", "annual_budget_yen"))
    if has_budget or analysis.get("plan_for") != "loss_avoided":
        return []
    return [Phrase("For a programme that avoids the most loss, give `annual_budget_yen`.")]


def _plan(run: StoredRun) -> list[Phrase]:
    plan = read_table(run, "plan")
    if plan.empty:
        return [Phrase("Plan: no option both repays its cost and fits the budget.")]
    totals = totals_of(run)
    low_yen, high_yen = totals["plan_benefit_low_yen"], totals["plan_benefit_high_yen"]
    lines = [
        Phrase(
            "Plan: {count:,} work(s) for {cost_yen:,.0f} yen, with a net benefit of {net} yen. "
            "The chance that it repays is {chance}.",
            count=len(plan),
            cost_yen=plan["cost_yen"].sum(),
            net=rough_yen(plan["net_benefit_yen"].sum(), low_yen, high_yen),
            chance=chance(totals["plan_probability_pays"]),
        )
    ]
    if unpaid := int((plan["net_benefit_yen"] < 0).sum()):
        lines.append(
            Phrase("{count:,} of them do not repay in the losses that are counted.", count=unpaid)
        )
    return lines + [
        Phrase(
            "  Year {year}: {count:,} work(s) for {cost_yen:,.0f} yen",
            year=year.year,
            count=year.options,
            cost_yen=year.cost_yen,
        )
        for year in read_table(run, "programme").itertuples()
    ]


def _surveys(run: StoredRun) -> Phrase:
    surveys = worthwhile_surveys(run)
    if surveys.empty:
        return Phrase("Surveys: none is likely to change the plan by enough to repay its cost.")
    return Phrase(
        "Surveys: {count:,} worth making, for {cost_yen:,.0f} yen. First {names}.",
        count=len(surveys),
        cost_yen=surveys["cost_yen"].sum(),
        names=some_names(surveys["asset_id"].head(_NAMED_ASSETS)),
    )
