"""The stages that rank the assets and choose what to build."""

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.core.rows import CARRIED
from georisk.decide.benefits import Benefits, plan_ranges, with_benefit_ranges
from georisk.decide.economics import OPTIONS, appraise, warn_of_idle
from georisk.decide.payments import PAYMENTS, PROGRAMME
from georisk.decide.plan import BUDGET, PLAN, make_plan
from georisk.decide.ranking import LIVES, RANKING, rank_assets, rank_by_deaths
from georisk.decide.surveys import SURVEYS, value_surveys
from georisk.decide.totals import GROUPS, TOTALS, total_up
from georisk.decide.works import list_works, with_decisions
from georisk.loss.years import courses_in
from georisk.results.changes import PROVENANCE, provenance
from georisk.stages.references import Assets, Inputs
from georisk.stages.run import Run
from georisk.stages.shards import ROW_NAME
from georisk.stages.steps import Step
from georisk.stages.tables import EncodedTables, encoded
from georisk.store.cache import Entry, StoredTable
from georisk.study.disclosure import DISCLOSED, disclosure
from georisk.study.settings import AnalysisSettings

_DESCRIPTIVE_COLUMNS = ("name", "group", "lat", "lon", "evidence")
_ANNUAL_FIGURES = ("annual_loss_yen", "annual_deaths")


def compute_ranking(run: Run, inputs: Inputs, sites: Entry, risk: Entry, ranges: Entry) -> Entry:
    """Return the ranking, and the tables that say where its figures come from."""
    with run.stage("ranking"):
        assets = inputs.assets
        steps = [
            Step(_ranking, (assets, risk["risk"], ranges["asset_ranges"])),
            Step(_provenance, (assets, sites["sites"], inputs.hazard["curves"])),
            Step(_disclosure, (assets, inputs.column_uses)),
        ]
        entries = run.cached_steps("ranking", steps)
        return {name: table for entry in entries for name, table in entry.items()}


def _ranking(assets: Assets, risk: StoredTable, ranges: StoredTable) -> EncodedTables:
    carried_columns = dict.fromkeys(
        name for table in assets.tables.values() for name in table.columns_starting(CARRIED)
    )
    described = assets.standing([*_DESCRIPTIVE_COLUMNS, *carried_columns]).drop(columns="option")
    ranking = rank_assets(described, risk.frame(), ranges.frame())
    return encoded({"ranking": ranking, "lives": rank_by_deaths(ranking)}, [RANKING, LIVES])


def _provenance(assets: Assets, sites: StoredTable, curves: StoredTable) -> EncodedTables:
    rows = assets.standing(["source_file", "asset_digest"])
    return encoded({"provenance": provenance(rows, sites.frame(), curves.frame())}, [PROVENANCE])


def _disclosure(assets: Assets, column_uses: list[StoredTable]) -> EncodedTables:
    return encoded(disclosure(assets.marked(), [uses.frame() for uses in column_uses]), DISCLOSED)


def compute_plan(run: Run, inputs: Inputs, risk: Entry, ranking: Entry, ranges: Entry) -> Entry:
    """Return what each option and survey is worth, the plan, and the totals that it leaves."""
    with run.stage("plan"):
        tables = {
            "risk": risk["risk"],
            "loss_by_year": risk["loss_by_year"],
            "ranking": ranking["ranking"],
            "benefits": ranges["benefits"],
            "group_ranges": ranges["group_ranges"],
        }
        option_costs = inputs.assets.of_each_kind("option_costs")
        survey_prices = inputs.assets.of_each_kind("survey_prices")
        return run.cached("plan", _plan, option_costs, survey_prices, tables, run.settings.analysis)


def _plan(
    option_costs: list[StoredTable],
    survey_prices: list[StoredTable],
    tables: Entry,
    analysis: AnalysisSettings,
) -> EncodedTables:
    problems = Problems()
    benefits = Benefits.read(tables["benefits"].arrow())
    costs = with_decisions(_read_all(option_costs), analysis.decided, problems)
    risk = tables["risk"].frame([*ROW_NAME, *_ANNUAL_FIGURES, "horizon_failure_probability"])
    ranking = tables["ranking"].frame(["rank", "asset_id", "group", *_ANNUAL_FIGURES])
    courses = courses_in(tables["loss_by_year"].frame(), analysis.life_yen)
    years, rate, life_yen = analysis.horizon_years, analysis.discount_rate, analysis.life_yen

    options = with_benefit_ranges(appraise(costs, risk, years, rate, courses, life_yen), benefits)
    warn_of_idle(options, costs, problems)
    if life_yen and options["annual_deaths"].isna().all():
        message = Message(
            "life-price-unused", "has no effect, as no asset with an option states people"
        )
        problems.warn(message, column="analysis.life_yen")

    budget = analysis.budget()
    works = list_works(options, budget, years, rate, courses, life_yen)
    works = works.merge(ranking[["asset_id", "rank"]])
    frames = make_plan(works, budget, analysis.plan_seconds, problems)
    plan = with_benefit_ranges(frames["plan"], benefits)
    benefit_ranges = plan_ranges(plan, benefits, analysis.seed)
    frames |= total_up(ranking, plan, tables["group_ranges"].frame(), benefit_ranges)
    frames["options"] = options
    frames["plan"] = plan[list(PLAN.columns)]
    frames["surveys"] = value_surveys(_read_all(survey_prices), works, plan, benefits, budget)
    schemas = [OPTIONS, PLAN, PROGRAMME, PAYMENTS, BUDGET, GROUPS, TOTALS, SURVEYS]
    return encoded(frames, schemas, problems)


def _read_all(tables: list[StoredTable]) -> pd.DataFrame:
    return pd.concat(table.frame() for table in tables)
