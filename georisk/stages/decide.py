"""The stages that rank the assets and choose what to build."""

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.core.rows import CARRIED
from georisk.decide.benefits import Benefits, plan_ranges, with_benefit_ranges
from georisk.decide.economics import OPTIONS, appraise, warn_of_idle
from georisk.decide.plan import BUDGET, PLAN, PROGRAMME, make_plan
from georisk.decide.ranking import LIVES, RANKING, rank_assets, rank_by_deaths
from georisk.decide.surveys import SURVEYS, value_surveys
from georisk.decide.totals import GROUPS, TOTALS, total_up
from georisk.decide.works import list_works, with_decisions
from georisk.loss.years import courses_in
from georisk.results.changes import PROVENANCE, provenance
from georisk.stages.references import Assets, Inputs
from georisk.stages.run import Run
from georisk.stages.tables import EncodedTables, encoded
from georisk.store.cache import Entry, StoredTable
from georisk.study.disclosure import DISCLOSED, disclosure
from georisk.study.settings import AnalysisSettings

_DESCRIBING = ("name", "group", "lat", "lon", "evidence")
_FIGURES = ("annual_loss_yen", "annual_deaths")


def compute_ranking(run: Run, inputs: Inputs, sites: Entry, risk: Entry, ranges: Entry) -> Entry:
    with run.stage("ranking"):
        tables = inputs.hazard["curves"], sites["sites"], risk["risk"], ranges["asset_ranges"]
        return run.cached("ranking", _ranking, inputs.assets, inputs.column_uses, *tables)


def _ranking(
    assets: Assets,
    uses: list[StoredTable],
    curves: StoredTable,
    sites: StoredTable,
    risk: StoredTable,
    ranges: StoredTable,
) -> EncodedTables:
    names = (name for table in assets.tables.values() for name in table.columns_starting(CARRIED))
    carried = list(dict.fromkeys(names))
    rows = assets.standing([*_DESCRIBING, "source_file", "asset_digest", *carried])
    described = rows[["asset_id", "kind", *_DESCRIBING, *carried]].merge(ranges.frame())
    frames = {
        "ranking": rank_assets(described, risk.frame()),
        "provenance": provenance(rows, sites.frame(), curves.frame()),
    }
    frames["lives"] = rank_by_deaths(frames["ranking"])
    frames |= disclosure(assets.marked(), [table.frame() for table in uses])
    return encoded(frames, [RANKING, LIVES, PROVENANCE, *DISCLOSED])


def compute_plan(run: Run, inputs: Inputs, risk: Entry, ranking: Entry, ranges: Entry) -> Entry:
    with run.stage("plan"):
        priced = [inputs.assets.of_each_kind(name) for name in ("option_costs", "survey_prices")]
        tables = {"ranking": ranking["ranking"], **risk}
        tables |= {name: ranges[name] for name in ("benefits", "group_ranges")}
        return run.cached("plan", _plan, priced, tables, run.settings.analysis)


def _plan(
    priced: list[list[StoredTable]], tables: Entry, analysis: AnalysisSettings
) -> EncodedTables:
    costs, prices = (pd.concat(table.frame() for table in by_kind) for by_kind in priced)
    problems, benefits = Problems(), Benefits.read(tables["benefits"].arrow())
    costs = with_decisions(costs, analysis.decided, problems)
    courses = courses_in(tables["loss_by_year"].frame(), analysis.life_yen)
    terms = analysis.horizon_years, analysis.discount_rate, courses, analysis.life_yen
    options = with_benefit_ranges(appraise(costs, tables["risk"].frame(), *terms), benefits)
    warn_of_idle(options, costs, problems)
    if analysis.life_yen and options["annual_deaths"].isna().all():
        unused = Message(
            "life-price-unused", "has no effect, as no asset with an option states people"
        )
        problems.warn(unused, column="analysis.life_yen")
    ranked = tables["ranking"].frame(["rank", "asset_id", "group", *_FIGURES])
    budget = analysis.budget()
    works = list_works(options, budget, *terms).merge(ranked[["asset_id", "rank"]])
    frames = make_plan(works, budget, analysis.plan_seconds, problems)
    plan = with_benefit_ranges(frames["plan"], benefits)
    of_plan = plan_ranges(plan, benefits, analysis.seed)
    frames |= total_up(ranked, plan, tables["group_ranges"].frame(), of_plan)
    frames |= {"options": options, "plan": plan.drop(columns="kept")}
    frames["surveys"] = value_surveys(prices, works, benefits, budget)
    return encoded(frames, [OPTIONS, PLAN, PROGRAMME, BUDGET, GROUPS, TOTALS, SURVEYS], problems)
