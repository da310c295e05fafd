"""The stages that rank the assets and choose what to build."""

import pandas as pd

from georisk.core.problems import Problems
from georisk.core.rows import AS_IS, row_digests
from georisk.core.schema import NUMBER, TEXT, TableSchema
from georisk.decide.economics import OPTIONS, appraise
from georisk.decide.plan import BUDGET, PLAN, make_plan
from georisk.decide.ranking import GROUPS, RANKING, rank_assets, total_groups
from georisk.stages.disclosure import DISCLOSED, disclosure
from georisk.stages.inputs import Inputs, all_rows
from georisk.stages.run import Run, Tables, encoded, problems_table
from georisk.store.cache import Entry
from georisk.study.disclosure import COLUMN_USES
from georisk.tables.columns import CARRIED

PROVENANCE = TableSchema(
    "provenance",
    "What each asset's figures rest on, to tell later why they moved",
    {
        "asset_id": (TEXT, "the asset"),
        "source_file": (TEXT, "its register"),
        "asset_digest": (TEXT, "hash of what the models and the look-up of its curve read"),
        "hazard_id": (TEXT, "its curve"),
        "curve_digest": (TEXT, "hash of that curve"),
        "curve_file": (TEXT, "where that was read"),
        "amplification": (NUMBER, "as used"),
        "amplification_source": (TEXT, "where that came from"),
        "pga_conversion": (TEXT, "as used"),
    },
)


def compute_ranking(run: Run, inputs: Inputs, sites: Entry, risk: Entry) -> Entry:
    def compute() -> Tables:
        names = (run.store.arrow(inputs.assets[kind], "rows").column_names for kind in inputs.kinds)
        carried = list(dict.fromkeys(n for each in names for n in each if n.startswith(CARRIED)))
        columns = [
            "asset_id",
            "option",
            "name",
            "group",
            "lat",
            "lon",
            "evidence",
            "source_file",
            "asset_digest",
            *carried,
        ]
        rows = inputs.usable(all_rows(run, inputs.assets, columns))
        rows = rows[rows["option"] == AS_IS]
        described = rows[["asset_id", "kind", "name", "group", "lat", "lon", "evidence", *carried]]
        frames = {
            "ranking": rank_assets(described, run.store.frame(risk, "risk")),
            "provenance": _provenance(run, inputs, rows, sites),
        }
        return encoded(frames | disclosure(run, inputs), [RANKING, PROVENANCE, *DISCLOSED])

    with run.stage("ranking"):
        key = [
            inputs.asset_hashes,
            inputs.hazard.hashes["curves"],
            [entry.hashes.get(COLUMN_USES.name) for entry in inputs.entries],
            sites.hashes,
            risk.hashes["risk"],
        ]
        return run.cached("ranking", key, compute)


def compute_plan(run: Run, inputs: Inputs, risk: Entry, ranking: Entry) -> Entry:
    analysis = run.settings.analysis
    owners = [inputs.assets[kind] for kind in inputs.kinds]

    def compute() -> Tables:
        problems = Problems()
        costs = pd.concat([run.store.frame(entry, "option_costs") for entry in owners])
        figures = run.store.frame(risk, "risk")
        options = appraise(costs, figures, analysis.horizon_years, analysis.discount_rate)
        for idle, message in (
            (
                options["annual_loss_avoided_yen"] == 0,
                "this option does not change the annual loss",
            ),
            (options["annual_loss_avoided_yen"] < 0, "this option raises the annual loss"),
        ):
            problems.at_rows(
                costs.merge(options[idle][["asset_id", "option"]]), None, message, "warning"
            )
        ranked = run.store.frame(
            ranking, "ranking", ["rank", "asset_id", "group", "annual_loss_yen"]
        )
        frames = make_plan(options, ranked, analysis.budget_yen, analysis.plan_seconds, problems)
        frames |= {"options": options, "groups": total_groups(ranked, frames["plan"])}
        return encoded(frames, [OPTIONS, PLAN, BUDGET, GROUPS]) | problems_table(problems)

    with run.stage("plan"):
        costs = [entry.hashes["option_costs"] for entry in owners]
        key = [costs, risk.hashes["risk"], ranking.hashes["ranking"], analysis.model_dump()]
        return run.cached("plan", key, compute)


def _provenance(run: Run, inputs: Inputs, rows: pd.DataFrame, sites: Entry) -> pd.DataFrame:
    curves = run.store.frame(inputs.hazard, "curves")
    curves = curves.assign(
        curve_digest=row_digests(curves, ["measure", "levels", "annual_rates"]),
        curve_file=curves["source_file"],
        source_measure=curves["measure"],
    )[["hazard_id", "source_measure", "curve_digest", "curve_file"]]
    own = rows[["asset_id", "option", "source_file", "asset_digest"]]
    return own.merge(run.store.frame(sites, "sites")).merge(curves)[list(PROVENANCE.columns)]
