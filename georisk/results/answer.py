"""A run's answer in sentences: how much, how sure, what to survey and what to build."""

import numpy as np
import pandas as pd

from georisk.core.language import Phrase, Text
from georisk.core.problems import some_names
from georisk.core.rows import is_in
from georisk.decide.works import Budget
from georisk.results.reader import read_columns, read_table
from georisk.results.rounding import balance, chance, with_range
from georisk.results.spending import left_over_yen, over_budget_yen, why_left_over
from georisk.results.stored import StoredRun
from georisk.study.settings import AnalysisSettings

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


def are_all_surveyed(run: StoredRun) -> bool:
    """Return whether every asset with an option has the results of its survey."""
    is_made = read_columns(run, "surveys", ["already_made"])["already_made"]
    return len(is_made) > 0 and bool(is_made.fillna(False).all())


def budget_of(run: StoredRun) -> Budget:
    """Return the budget that a run's plan had."""
    return AnalysisSettings.model_validate(run.manifest["settings"]["analysis"]).budget()


def _named(run: StoredRun, asset_ids: pd.Series) -> list[str]:
    """Return each id, after its asset's name if it has one."""
    if asset_ids.empty:
        return []
    assets = read_columns(run, "ranking", ["asset_id", "name"])
    assets = assets[is_in(assets["asset_id"], asset_ids) & (assets["name"] != assets["asset_id"])]
    names = assets.set_index("asset_id")["name"].dropna()
    return [
        f"{' '.join(names[asset_id].split())} ({asset_id})" if asset_id in names else asset_id
        for asset_id in asset_ids
    ]


def lives_in_words(run: StoredRun) -> list[Phrase]:
    """Return a sentence on the deaths a year, if any asset states people."""
    lives = read_table(run, "lives")
    words = Phrase(
        "Deaths a year: {deaths:.2g}, at the {count:,} asset(s) that state people. Most at "
        "{names}.",
        deaths=lives["annual_deaths"].sum(),
        count=len(lives),
        names=some_names(_named(run, lives["asset_id"].head(_NAMED_ASSETS))),
    )
    return [words] if len(lives) else []


def decisions_in_words(run: StoredRun) -> list[Phrase]:
    """Return sentences on the plan and the surveys, if the study has options."""
    if read_columns(run, "options", ["cost_yen"]).empty:
        return []
    return [*_plan(run), *_policy(run), *_budget_wanted(run), _surveys(run)]


def _budget_wanted(run: StoredRun) -> list[Phrase]:
    """Return a sentence if the study asks for the best use of a budget, and gives none."""
    analysis = run.manifest["settings"]["analysis"]
    has_budget = any(analysis.get(key) is not None for key in ("budget_yen", "annual_budget_yen"))
    if has_budget or analysis.get("plan_for") != "loss_avoided":
        return []
    return [Phrase("For a programme that avoids the most loss, give `annual_budget_yen`.")]


def _plan(run: StoredRun) -> list[Phrase]:
    plan = read_table(run, "plan")
    if plan.empty and budget_of(run).is_spent:
        return [Phrase("Plan: no option both fits the budget and returns enough.")]
    if plan.empty:
        return [Phrase("Plan: no option both repays its cost and fits the budget.")]
    benefit_yen, net_yen = plan[["benefit_yen", "net_benefit_yen"]].sum()
    benefit, cost, net = balance(benefit_yen, benefit_yen - net_yen)
    lines = [
        Phrase(
            "Plan: {count:,} work(s) for {cost_yen:,.0f} yen, with a net benefit of {net} yen. "
            "The chance that it repays is {chance}.",
            count=len(plan),
            cost_yen=plan["cost_yen"].sum(),
            net=f"{net:,}",
            chance=chance(totals_of(run)["plan_probability_pays"]),
        ),
        Phrase(
            "At present value, its benefit is {benefit:,} yen and its cost {cost:,} yen.",
            benefit=benefit,
            cost=cost,
        ),
    ]
    if over_yen := over_budget_yen(_plan_line(run)):
        lines.append(
            Phrase("The required works put it {yen:,.0f} yen over the budget.", yen=over_yen)
        )
    if unpaid := int((plan["net_benefit_yen"] < 0).sum()):
        lines.append(
            Phrase(
                "{count:,} of its works do not repay in the losses that are counted.", count=unpaid
            )
        )
    return lines + _years(run, plan)


def _years(run: StoredRun, plan: pd.DataFrame) -> list[Phrase]:
    programme, payments = read_table(run, "programme"), read_table(run, "payments")
    spent_yen = np.diff(programme["cost_yen"].cumsum().round(), prepend=0)  # so that they add up
    payments = payments.merge(plan[["asset_id", "last_year"]])
    ahead = payments[payments["year"] < payments["last_year"]]
    ahead = ahead.assign(name=_named(run, ahead["asset_id"]))
    lines = []
    for year, yen in zip(programme.itertuples(), spent_yen, strict=True):
        words = Phrase("  Year {year}: {yen:,.0f} yen is spent", year=year.year, yen=yen)
        if year.options:
            words += Phrase(", and {count:,} work(s) finished", count=year.options)
        for payment in ahead[ahead["year"] == year.year].itertuples():
            words += Phrase(
                "; {yen:,.0f} yen of it goes to {name}, which is finished in year {year}",
                yen=payment.cost_yen,
                name=payment.name,
                year=payment.last_year,
            )
        lines.append(words)
    return lines


def _plan_line(run: StoredRun) -> pd.Series:
    return read_table(run, "budget").query("is_plan").iloc[0]


def _policy(run: StoredRun) -> list[Phrase]:
    """Return sentences on the money that is left over, and on what `priority` costs."""
    line, budget = _plan_line(run), budget_of(run)
    lines = []
    if left_yen := left_over_yen(line, budget):
        why = why_left_over(read_table(run, "options"), read_table(run, "plan"), budget)
        lines.append(
            Phrase("{yen:,.0f} yen of the budget is left over: {why}.", yen=left_yen, why=why)
        )
    if line["priority_cost_yen"] >= 1:
        words = Phrase(
            "The column `priority` costs about {yen:,.0f} yen of {aim}, against the best plan "
            "without it.",
            yen=float(f"{line['priority_cost_yen']:.2g}"),
            aim=Text("benefit", "便益") if budget.is_spent else Text("net benefit", "純便益"),
        )
        lines.append(words)
    elif pd.notna(line["priority_cost_yen"]):
        lines.append(Phrase("The column `priority` weighs the plan, and costs it nothing."))
    return lines


def _surveys(run: StoredRun) -> Phrase:
    if are_all_surveyed(run):
        return Phrase("Surveys: every asset with an option has been surveyed already.")
    surveys = worthwhile_surveys(run)
    if surveys.empty:
        return Phrase("Surveys: none is likely to change the plan by enough to repay its cost.")
    return Phrase(
        "Surveys: {count:,} worth making, for {cost_yen:,.0f} yen. First {names}.",
        count=len(surveys),
        cost_yen=surveys["cost_yen"].sum(),
        names=some_names(_named(run, surveys["asset_id"].head(_NAMED_ASSETS))),
    )
