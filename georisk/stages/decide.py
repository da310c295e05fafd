"""The stages that rank the assets and choose what to build."""

import pandas as pd

from georisk.core.problems import Problems
from georisk.core.rows import CARRIED
from georisk.decide.economics import OPTIONS, appraise, warn_of_idle
from georisk.decide.plan import BUDGET, PLAN, PROGRAMME, make_plan
from georisk.decide.ranking import GROUPS, RANKING, rank_assets, total_groups
from georisk.decide.works import list_works
from georisk.loss.years import courses_in
from georisk.results.changes import PROVENANCE, provenance
from georisk.stages.references import Assets, Inputs
from georisk.stages.run import Run, Tables, encoded
from georisk.store.cache import Entry, StoredTable
from georisk.study.disclosure import DISCLOSED, disclosure
from georisk.study.settings import AnalysisSettings

_DESCRIBING = ("name", "group", "lat", "lon", "evidence")


def compute_ranking(run: Run, inputs: Inputs, sites: Entry, risk: Entry) -> Entry:
    with run.stage("ranking"):
        tables = inputs.hazard["curves"], sites["sites"], risk["risk"]
        return run.cached("ranking", _ranking, inputs.assets, inputs.column_uses, *tables)


def _ranking(
    assets: Assets,
    uses: list[StoredTable],
    curves: StoredTable,
    sites: StoredTable,
    risk: StoredTable,
) -> Tables:
    names = (name for table in assets.tables.values() for name in table.columns_starting(CARRIED))
    carried = list(dict.fromkeys(names))
    rows = assets.standing([*_DESCRIBING, "source_file", "asset_digest", *carried])
    frames = {
        "ranking": rank_assets(rows[["asset_id", "kind", *_DESCRIBING, *carried]], risk.frame()),
        "provenance": provenance(rows, sites.frame(), curves.frame()),
    }
    frames |= disclosure(assets.marked(), [table.frame() for table in uses])
    return encoded(frames, [RANKING, PROVENANCE, *DISCLOSED])


def compute_plan(run: Run, inputs: Inputs, risk: Entry, ranking: Entry) -> Entry:
    with run.stage("plan"):
        tables = inputs.assets.option_costs, risk, ranking["ranking"]
        return run.cached("plan", _plan, *tables, run.settings.analysis)


def _plan(
    by_kind: list[StoredTable], risk: Entry, ranking: StoredTable, analysis: AnalysisSettings
) -> Tables:
    problems, costs = Problems(), pd.concat([table.frame() for table in by_kind])
    budget, courses = analysis.budget(), courses_in(risk["loss_by_year"].frame(), analysis.life_yen)
    terms = analysis.horizon_years, analysis.discount_rate, courses, analysis.life_yen
    options = appraise(costs, risk["risk"].frame(), *terms)
    warn_of_idle(options, costs, problems)
    ranked = ranking.frame(["rank", "asset_id", "group", "annual_loss_yen"])
    works = list_works(options, budget, *terms).merge(ranked[["asset_id", "rank"]])
    frames = make_plan(works, budget, analysis.plan_seconds, problems)
    frames["plan"] = frames["plan"].drop(columns="kept")
    frames |= {"options": options, "groups": total_groups(ranked, frames["plan"])}
    return encoded(frames, [OPTIONS, PLAN, PROGRAMME, BUDGET, GROUPS], problems)
