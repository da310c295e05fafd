"""What the report holds, as named blocks of packed data.

Most blocks follow from the run's figures alone, and so can be kept from run to run. `run_block`
has the rest: what is said of this run and no other.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import pandas as pd

from georisk.core.causes import Cause, by_cause
from georisk.core.language import both, from_catalogue
from georisk.core.measures import UNITS
from georisk.core.perils import Peril
from georisk.core.problems import Problem
from georisk.core.rows import AS_IS, REGISTER
from georisk.hazard.seismic import MADE_UP
from georisk.models.kind import AssetKind
from georisk.models.registry import KINDS
from georisk.report import plots
from georisk.report.asset import LISTED_EVENTS, basis_content, curves_content, own_charts
from georisk.report.figures import in_both_languages
from georisk.report.outline import OUTLINE
from georisk.report.packing import (
    LISTED_LINES,
    pack,
    pack_columns,
    pack_json,
    records,
    shortened,
    with_japanese,
)
from georisk.results.answer import totals_of, worthwhile_surveys
from georisk.results.basis import basis_of
from georisk.results.reader import asset_results, read_problems, read_table
from georisk.results.stored import StoredRun
from georisk.study.disclosure import problem_record
from georisk.study.settings import PLAN_KEYS, AnalysisSettings

DETAILED_ASSETS = 50
# In a large study each asset costs more to show, as its whole shard must be read.
LARGE_STUDY_ASSETS, DETAILED_IN_LARGE_STUDY = 10_000, 20
LISTED_ASSETS = 100_000
_NAMED_ASSETS = _NEAREST_SURVEYS = 5

_RANKING = [
    *("rank", "asset_id", "kind", "name", "group", "group_rank", "lat", "lon", "measure"),
    *("annual_loss_yen", "annual_loss_se_yen", "annual_user_loss_yen"),
    *("annual_failure_probability", "horizon_failure_probability"),
    *("pml_level", "nel_ratio", "pml_ratio", "pml_yen", "reference_yen", "evidence"),
    *("annual_loss_low_yen", "annual_loss_high_yen", "annual_deaths"),
]
_FIRMNESS = ["best_rank", "worst_rank", "top_probability", "main_cause", "main_doubt"]
_PLANNED = [
    *("option", "cost_yen", "annual_loss_avoided_yen"),
    *("net_benefit_yen", "benefit_cost_ratio", "payback_years"),
    *("year", "required", "benefit_low_yen", "benefit_high_yen", "probability_pays"),
]
_SURVEYED = {"cost_yen": "survey_cost_yen", "value_yen": "survey_value_yen"}
_ASSET_TABLES = (
    *("sites", "curves", "fragility", "loss", "risk", "loss_by_year"),
    *("options", "events", "event_shares"),
)
_OF_THE_PLAN = (*PLAN_KEYS, "plan_seconds")

Blocks = dict[str, str]


class Keeper:
    """Does a piece of the report's work. A run has one that keeps the result."""

    fingerprint = None  # no part of a key

    def __call__(self, work: Callable[..., Blocks], *arguments: object) -> Blocks:
        return work(*arguments)

    def each(
        self, work: Callable[..., Blocks], pieces: list[tuple[StoredRun, str]]
    ) -> list[Blocks]:
        """Of runs narrowed to an asset, each with its kind."""
        return [work(*piece) for piece in pieces]


def library_block(script: str) -> Blocks:
    """What is the same in every page."""
    return {"plotly": _packed(script), "outline": pack(OUTLINE.read_bytes())}


@lru_cache(1)
def _packed(script: str) -> str:
    return pack(script.encode())


def listed_assets(run: StoredRun, ranking: pd.DataFrame) -> pd.DataFrame:
    """These lines of the ranking, with all that tables and maps show beside them."""
    listed = ranking[_RANKING]
    for name, columns in (
        ("robustness", _FIRMNESS),
        ("plan", _PLANNED),
        ("lives", ["deaths_rank"]),
    ):
        listed = listed.merge(read_table(run, name)[["asset_id", *columns]], how="left")
    surveys = read_table(run, "surveys")[["asset_id", *_SURVEYED]]
    return listed.merge(surveys.rename(columns=_SURVEYED), how="left")


def study_content(run: StoredRun, ranking: pd.DataFrame) -> dict[str, Any]:
    return {
        **_totals(run, ranking),
        **_decisions(run, ranking),
        **_earthquakes(run),
        "columns": shortened(read_table(run, "columns")),
        "assumptions": with_japanese(records(read_table(run, "assumptions")), "value", "source"),
    }


def top_assets(ranking: pd.DataFrame) -> list[str]:
    top = DETAILED_ASSETS if len(ranking) <= LARGE_STUDY_ASSETS else DETAILED_IN_LARGE_STUDY
    return list(ranking["asset_id"].head(top))


def study_blocks(run: StoredRun, keep: Keeper, asset_ids: Sequence[str] = ()) -> Blocks:
    """With detail for `asset_ids`, or else for the top of the ranking."""
    ranking = read_table(run, "ranking")
    detailed = list(asset_ids) or top_assets(ranking)
    narrowed, is_detailed = run.only(detailed), ranking["asset_id"].isin(detailed)
    listed = listed_assets(run, ranking[(ranking["rank"] <= LISTED_ASSETS) | is_detailed])
    blocks, bases, pieces = {"ranking": pack_columns(listed)}, {}, []
    for kind, asset in asset_results(narrowed):
        own = narrowed.only([asset_id := asset.rows["asset_id"].iloc[0]])
        bases[asset_id] = basis_content(own, KINDS[kind], asset)
        analysis = {k: v for k, v in asset.settings["analysis"].items() if k not in _OF_THE_PLAN}
        tables = [*_ASSET_TABLES, f"rows:{kind}", *(t.name for t in KINDS[kind].extras.tables)]
        pieces.append(
            (own.excerpt(tables, {"analysis": analysis, kind: asset.settings[kind]}), kind)
        )
    for asset_id, made in zip(bases, keep.each(_asset_block, pieces), strict=True):
        blocks[f"asset-{detailed.index(asset_id)}"] = made["asset"]
    study = study_content(run, ranking) | {
        "detailed": detailed,
        "requested": bool(asset_ids),
        "risk_charts": risk_charts(narrowed, ranking[is_detailed]),
        "bases": [bases[asset_id] for asset_id in detailed],
    }
    return blocks | {"study": pack_json(study)}


def _asset_block(run: StoredRun, kind_name: str) -> Blocks:
    kind, (_, asset) = KINDS[kind_name], next(asset_results(run, [kind_name]))
    return {"asset": pack_json(curves_content(kind, asset) | own_charts(kind, asset))}


def run_content(run: StoredRun, asset_ids: Sequence[str] = ()) -> dict[str, Any]:
    """Long tables are cut short, but never by a line about an asset of `asset_ids`."""
    manifest, basis = run.manifest, basis_of(run.manifest)
    causes = by_cause(read_problems(run))
    problems = [problem for cause in causes for problem in cause.problems]
    current = read_table(run, "current")
    current = current.sort_values("expected_loss_yen", ascending=False, kind="stable")
    about = ("run_id", "created_at", "previous_run_id", "versions", "settings", "credits")
    return {name: manifest[name] for name in (*about, "skipped")} | {
        "basis": both(basis),
        "inputs": shortened(pd.DataFrame(run.inputs)[["path", "bytes", "sha256"]]),
        **changes_content(read_table(run, "changes"), asset_ids),
        "causes": [_cause(cause) for cause in sorted(causes, key=_left_out_first)][:LISTED_LINES],
        "problems": _asset_problems(run, problems, asset_ids),
        "made_up": any(problem.message == MADE_UP for problem in problems),
        "warnings": sum(problem.severity == "warning" for problem in problems),
        "current": shortened(current, asset_ids),
    }


def run_block(run: StoredRun, asset_ids: Sequence[str] = ()) -> Blocks:
    return {"run": pack_json(run_content(run, asset_ids))}


def changes_content(changes: pd.DataFrame, asset_ids: Sequence[str] = ()) -> dict[str, Any]:
    moved = changes[changes["cause"] != "others"]
    return {
        "changes": shortened(moved, asset_ids),
        "change_yen": float(changes["change_yen"].sum()),
        "only_rank_moved": len(changes) - len(moved),
    }


def _left_out_first(cause: Cause) -> bool:
    return cause.problems[0].severity == "warning"


def _cause(cause: Cause) -> dict[str, Any]:
    """Its costliest problem, and some of the assets that the others concern."""
    first, *others = cause.problems
    assets = dict.fromkeys(problem.asset_id for problem in others if problem.asset_id)
    more = {"others": len(others), "other_assets": list(assets)[:_NAMED_ASSETS]}
    return problem_record(first) | more | {"value_yen": cause.value_yen or None}


def _asset_problems(
    run: StoredRun, problems: list[Problem], asset_ids: Sequence[str]
) -> dict[str, Any]:
    """For the assets' own pages, so those of the top of the ranking come first."""
    lines = [
        (p.asset_id, p.option, p.severity, str(p.message), p.message_ja)
        for p in problems
        if p.asset_id
    ]
    table = pd.DataFrame(lines, columns=["asset_id", "option", "severity", "message", "message_ja"])
    if lines:
        ranks = read_table(run, "ranking").set_index("asset_id")["rank"]
        table = table.iloc[
            table["asset_id"].map(ranks).fillna(len(ranks) + 1).argsort(kind="stable")
        ]
    return shortened(table, asset_ids)


def _totals(run: StoredRun, ranking: pd.DataFrame) -> dict[str, Any]:
    by_kind = ranking.groupby("kind", as_index=False).agg(
        assets=("rank", "size"), annual_loss_yen=("annual_loss_yen", "sum")
    )
    by_kind = by_kind.sort_values("annual_loss_yen", ascending=False, kind="stable")
    return {
        "assets": len(ranking),
        "annual_loss_yen": float(ranking["annual_loss_yen"].sum()),
        "annual_user_loss_yen": float(ranking["annual_user_loss_yen"].sum()),
        "kinds": [line | _described(KINDS[line["kind"]]) for line in records(by_kind)],
        "measures": {name: [label, UNITS[name]] for name, label in plots.MEASURES.items()},
        "screened": int((ranking["evidence"] == REGISTER).sum()),
        "alike": [line for line in records(run.frame("registers")) if line["alike"]],
        "groups": shortened(read_table(run, "groups")),
        "totals": records(totals_of(run).to_frame().T)[0],
        "measures_used": ranking["measure"].unique().tolist(),
        "perils": sorted({Peril.of_measure(measure) for measure in ranking["measure"].unique()}),
        "placed": int(ranking["lat"].count()),
        "with_people": int(ranking["annual_deaths"].count()),
    }


def _decisions(run: StoredRun, ranking: pd.DataFrame) -> dict[str, Any]:
    budget, plan, surveys = (read_table(run, name) for name in ("budget", "plan", "surveys"))
    worthwhile = worthwhile_surveys(run)
    named = surveys.merge(ranking[["asset_id", "kind"]]).drop_duplicates("kind")
    is_spent = (
        AnalysisSettings.model_validate(run.manifest["settings"]["analysis"]).budget().is_spent
    )
    return {
        "programme": records(read_table(run, "programme")),
        "is_spent": is_spent,
        "unpaid_works": int((plan["net_benefit_yen"] < 0).sum()),
        # Where none repays, those that come nearest.
        "surveys": shortened(
            worthwhile
            if len(worthwhile)
            else surveys[surveys["value_yen"] > 0].head(_NEAREST_SURVEYS)
        ),
        "worthwhile_surveys": {
            "count": len(worthwhile),
            "cost_yen": float(worthwhile["cost_yen"].sum()),
        },
        "largest_survey_yen": float(surveys["value_yen"].to_numpy().max(initial=0)),
        "survey_names": {row.kind: from_catalogue(row.survey) for row in named.itertuples()},
        "options": len(read_table(run, "options")),
        "plan": records(budget[budget["is_plan"]])[0],
        "most_net_benefit_yen": float(budget["net_benefit_yen"].max()),
        "avoided_yen": float(plan["annual_loss_avoided_yen"].sum()),
        "budget_chart": in_both_languages(
            [plots.budget_chart(budget, is_spent)] if len(budget) > 2 else []
        ),
    }


def _described(kind: AssetKind) -> dict[str, Any]:
    return {"label": kind.label, "not_counted": kind.extras.not_counted}


def risk_charts(narrowed: StoredRun, detailed: pd.DataFrame) -> list[dict[str, Any]]:
    """One for each kind of which several assets are shown in detail."""
    curves = read_table(narrowed, "risk_curves")
    return in_both_languages(
        plots.risk_chart(KINDS[kind].label, assets, curves[curves["option"] == AS_IS])
        for kind, assets in detailed.groupby("kind", sort=False)
        if len(assets) > 1
    )


def _earthquakes(run: StoredRun) -> dict[str, Any]:
    curves = run.frame("portfolio_curves")
    return {
        "portfolio": records(run.frame("portfolio")),
        "portfolio_chart": in_both_languages(
            [plots.portfolio_chart(curves)] if len(curves) else []
        ),
        "event_losses": records(run.frame("event_losses").head(LISTED_EVENTS)),
        "event_sources": with_japanese(records(run.frame("event_sources")), "note"),
    }
