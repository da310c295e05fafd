"""What the report says of the whole study: its ranking, totals, plan, surveys and earthquakes."""

from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.language import from_catalogue
from georisk.core.measures import UNITS
from georisk.core.perils import Peril
from georisk.core.rows import AS_IS, REGISTER
from georisk.decide.works import Budget
from georisk.models.registry import KINDS
from georisk.report import plots
from georisk.report.asset import LISTED_EVENTS
from georisk.report.figures import in_both_languages
from georisk.report.packing import records, shortened, with_japanese
from georisk.results.answer import are_all_surveyed, budget_of, totals_of, worthwhile_surveys
from georisk.results.reader import read_columns, read_table
from georisk.results.spending import (
    causes_of_unpaid_works,
    left_over_yen,
    over_budget_yen,
    why_left_over,
)
from georisk.results.stored import StoredRun

_NEAREST_SURVEYS = 5  # shown where none repays its cost

RANKING_COLUMNS = [
    *("rank", "asset_id", "kind", "name", "group", "group_rank", "lat", "lon", "measure"),
    *("annual_loss_yen", "annual_loss_se_yen", "annual_user_loss_yen"),
    *("annual_failure_probability", "horizon_failure_probability"),
    *("pml_level", "nel_ratio", "pml_ratio", "pml_yen", "reference_yen", "evidence"),
    *("annual_loss_low_yen", "annual_loss_high_yen", "annual_deaths"),
]
_COLUMNS_BESIDE_RANKING = {
    "robustness": ["best_rank", "worst_rank", "top_probability", "main_cause", "main_doubt"],
    "plan": [
        *("option", "cost_yen", "annual_loss_avoided_yen"),
        *("present_cost_yen", "net_benefit_yen", "benefit_cost_ratio", "payback_years"),
        *("year", "last_year", "priority", "required"),
        *("benefit_low_yen", "benefit_high_yen", "probability_pays"),
    ],
    "lives": ["deaths_rank"],
    "surveys": ["cost_yen", "value_yen", "already_made"],
}


def listed_assets(run: StoredRun, ranking: pd.DataFrame) -> pd.DataFrame:
    """Return these rows of the ranking, with all that tables and maps show beside them."""
    ranking = ranking[RANKING_COLUMNS].reset_index(drop=True)
    beside = []
    for name, columns in _COLUMNS_BESIDE_RANKING.items():
        table = read_columns(run, name, ["asset_id", *columns])
        rows = table[columns].reindex(_positions(ranking["asset_id"], table["asset_id"]))
        if name == "surveys":  # the plan has a cost too
            rows = rows.add_prefix("survey_")
        beside.append(rows.reset_index(drop=True))
    return pd.concat([ranking, *beside], axis="columns")


def study_content(run: StoredRun, ranking: pd.DataFrame) -> dict[str, Any]:
    """Return the figures of the whole study. `ranking` has every asset, in `RANKING_COLUMNS`."""
    return {
        **_totals(run, ranking),
        **_plan(run),
        **_surveys(run, ranking),
        **_earthquakes(run),
        "columns": shortened(read_table(run, "columns")),
        "assumptions": with_japanese(records(read_table(run, "assumptions")), "value", "source"),
    }


def risk_charts(curves: pd.DataFrame, ranking: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a chart of `risk_curves` for each kind that has several of these ranked assets."""
    return in_both_languages(
        plots.risk_chart(KINDS[kind].label, assets, curves[curves["option"] == AS_IS])
        for kind, assets in ranking.groupby("kind", sort=False)
        if len(assets) > 1
    )


def long_payments(payments: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the payments for the works that are paid for over several years."""
    return records(payments[payments.duplicated("asset_id", keep=False)])


def spending(
    line: pd.Series, plan: pd.DataFrame, options: pd.DataFrame, budget: Budget
) -> dict[str, Any]:
    """Return what a plan makes of its budget. `line` is its own in the table `budget`."""
    left_yen = left_over_yen(line, budget)
    why = why_left_over(options, plan, budget) if left_yen else None
    return {
        "is_spent": budget.is_spent,
        "over_budget_yen": over_budget_yen(line),
        "left_over_yen": left_yen,
        "why_left_over": why and [str(why), why.ja],
        "unpaid_works": int((plan["net_benefit_yen"] < 0).sum()),
        "avoided_yen": float(plan["annual_loss_avoided_yen"].sum()),
    }


def _positions(asset_ids: pd.Series, among: pd.Series) -> pd.Index:
    """Return where each id stands among some others, or -1 if it is not there."""
    wanted, known = pa.array(asset_ids, pa.large_string()), pa.array(among, pa.large_string())
    return pd.Index(pc.index_in(wanted, known).fill_null(-1).to_numpy())


def _totals(run: StoredRun, ranking: pd.DataFrame) -> dict[str, Any]:
    by_kind = ranking.groupby("kind", as_index=False).agg(
        assets=("rank", "size"), annual_loss_yen=("annual_loss_yen", "sum")
    )
    kinds = records(by_kind.sort_values("annual_loss_yen", ascending=False, kind="stable"))
    for line in kinds:
        kind = KINDS[line["kind"]]
        line.update(label=kind.label, not_counted=kind.extras.not_counted)
    measures_used = ranking["measure"].unique().tolist()
    return {
        "assets": len(ranking),
        "annual_loss_yen": float(ranking["annual_loss_yen"].sum()),
        "annual_user_loss_yen": float(ranking["annual_user_loss_yen"].sum()),
        "kinds": kinds,
        "measures": {name: [label, UNITS[name]] for name, label in plots.MEASURES.items()},
        "screened": int((ranking["evidence"] == REGISTER).sum()),
        "alike": [line for line in records(run.frame("registers")) if line["alike"]],
        "groups": shortened(read_table(run, "groups")),
        "totals": records(totals_of(run).to_frame().T)[0],
        "measures_used": measures_used,
        "perils": sorted({Peril.of_measure(measure) for measure in measures_used}),
        "placed": int(ranking["lat"].count()),
        "with_people": int(ranking["annual_deaths"].count()),
    }


def _plan(run: StoredRun) -> dict[str, Any]:
    budgets = read_table(run, "budget")
    works, options = read_table(run, "plan"), read_table(run, "options")
    budget = budget_of(run)
    charts = [plots.budget_chart(budgets, budget.is_spent)] if len(budgets) > 2 else []
    return {
        "programme": records(read_table(run, "programme")),
        "long_payments": long_payments(read_table(run, "payments")),
        **spending(budgets[budgets["is_plan"]].iloc[0], works, options, budget),
        "unpaid_causes": causes_of_unpaid_works(works, budget),
        "options": len(options),
        "plan": records(budgets[budgets["is_plan"]])[0],
        "most_net_benefit_yen": float(budgets["net_benefit_yen"].max()),
        "budget_chart": in_both_languages(charts),
    }


def _surveys(run: StoredRun, ranking: pd.DataFrame) -> dict[str, Any]:
    surveys = read_table(run, "surveys")
    worthwhile = worthwhile_surveys(run)
    repaid_share = (surveys["value_yen"] / surveys["cost_yen"])[surveys["value_yen"] > 0]
    nearest = surveys.loc[repaid_share.nlargest(_NEAREST_SURVEYS).index]
    kinds = ranking["kind"].take(_positions(surveys["asset_id"], ranking["asset_id"]))
    name_by_kind = surveys["survey"].groupby(kinds.array, sort=False).first()
    return {
        "surveys": shortened(worthwhile if len(worthwhile) else nearest),
        "worthwhile_surveys": {
            "count": len(worthwhile),
            "cost_yen": float(worthwhile["cost_yen"].sum()),
        },
        "all_surveyed": are_all_surveyed(run),
        "largest_survey_yen": float(surveys["value_yen"].to_numpy().max(initial=0)),
        "survey_names": {kind: from_catalogue(name) for kind, name in name_by_kind.items()},
    }


def _earthquakes(run: StoredRun) -> dict[str, Any]:
    curves = run.frame("portfolio_curves")
    charts = [plots.portfolio_chart(curves)] if len(curves) else []
    return {
        "portfolio": records(run.frame("portfolio")),
        "portfolio_chart": in_both_languages(charts),
        "event_losses": records(run.frame("event_losses").head(LISTED_EVENTS)),
        "event_sources": with_japanese(records(run.frame("event_sources")), "note"),
    }
