"""The robustness stage: join the shards' losses under each alternative and strength."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.problems import Problem
from georisk.core.rows import in_reading_order
from georisk.core.schema import curves_array
from georisk.decide.alternatives import OWN_CHOICES, AnnualLosses, CaseLosses
from georisk.decide.assurance import how_sure
from georisk.decide.firmness import ALTERNATIVES, ROBUSTNESS
from georisk.decide.ranges import ASSET_RANGES, GROUP_RANGES
from georisk.loss.shifts import SHIFTS, age_works
from georisk.stages.references import Assets, Inputs, forget_cells
from georisk.stages.run import Run, Tables, encoded, problems_in
from georisk.stages.shard_work import FAILURES, Years
from georisk.stages.shards import ShardChain, ageing_works, tables_of
from georisk.stages.steps import carry
from georisk.store import parquet
from georisk.store.cache import Entry, StoredTable
from georisk.study.disclosure import PROBLEMS


def compute_robustness(
    run: Run, inputs: Inputs, chains: Sequence[ShardChain], risk: Entry
) -> Entry:
    with run.stage("robustness"):
        carry(run, chains, "robustness")
        forget_cells()
        analysis, ageing = run.settings.analysis, ageing_works(inputs.assets)
        years = Years(ageing, analysis.horizon_years, analysis.discount_rate, analysis.life_yen)
        tables = {name: tables_of(chains, name) for name in ("by_shift", "by_case")}
        tables["doubts"] = inputs.assets.of_each_kind("doubts")
        problems, top_n = list(_failures(inputs.assets, chains)), run.settings.robustness.top_n
        arguments = tables, risk["risk"], years, problems, top_n, analysis.seed
        return run.cached("robustness", _robustness, *arguments)


def _robustness(
    tables: dict[str, list[StoredTable]],
    risk: StoredTable,
    years: Years,
    problems: list[Problem],
    top_n: int,
    seed: int,
) -> Tables:
    rows = risk.frame(["asset_id", "option", "annual_loss_yen", "annual_loss_se_yen"])
    rows = rows.merge(pd.concat(table.frame() for table in tables["doubts"]))
    annual_yen, horizon_yen = _by_shift(tables["by_shift"], rows, years)
    ranges, losses = _by_case(tables["by_case"])
    parquet.release_memory()
    frames, benefits = how_sure(rows, annual_yen, horizon_yen, losses, top_n, seed)
    joined = {ASSET_RANGES.name: ranges, "benefits": benefits.table()}
    return encoded(frames, [ROBUSTNESS, ALTERNATIVES, GROUP_RANGES], problems) | {
        name: parquet.encode(table) for name, table in joined.items()
    }


def _by_shift(parts: list[StoredTable], rows: pd.DataFrame, years: Years) -> tuple[Floats, Floats]:
    table = pa.concat_tables(part.arrow() for part in parts)
    table = table.sort_by([("asset_id", "ascending"), ("option", "ascending")])
    horizon_yen = curves_array(table["horizon_yen"], len(SHIFTS)).copy()
    age_works(horizon_yen, rows, table["has_stood"].to_numpy(), years.horizon())
    return curves_array(table["annual_yen"], len(SHIFTS)), horizon_yen


def _by_case(parts: list[StoredTable]) -> tuple[pa.Table, AnnualLosses]:
    tables = [part.arrow() for part in parts]
    ranges = pa.concat_tables(table.select(list(ASSET_RANGES.columns)) for table in tables)
    order = pc.sort_indices(ranges["asset_id"]).to_numpy().astype(np.intp)
    losses = [
        CaseLosses(parquet.about(table)["subjects"], curves_array(table["annual_yen"], -1))
        for table in tables
    ]
    return ranges.take(order), AnnualLosses(losses, order)


def _failures(assets: Assets, chains: Sequence[ShardChain]) -> Iterator[Problem]:
    for subject, choices in OWN_CHOICES.items():
        for choice in choices:
            listed = ({PROBLEMS.name: table} for table in tables_of(chains, FAILURES + choice))
            if errors := in_reading_order(assets.with_origin(problems_in(listed))):
                message = Message(
                    "alternative-failed",
                    "{subject} = {choice} could not be tried on every asset, and these "
                    "keep their own in `robustness`. The first reason: {reason}",
                    subject=subject,
                    choice=choice,
                    reason=errors[0].line,
                )
                yield Problem(message, severity="warning")
