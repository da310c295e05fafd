"""From fragility to risk. A stage that takes up a shard carries it through the later ones."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from georisk.core.problems import Problem, Problems
from georisk.core.rows import skipped
from georisk.loss.fragility import OWN_RATIO
from georisk.loss.risk import RISK
from georisk.loss.years import LOSS_BY_YEAR, Ageing, effects_of, read_courses, with_ageing
from georisk.site.conversion import SiteSettings, with_conversion
from georisk.site.locate import SITES
from georisk.stages.inputs import passing
from georisk.stages.references import Inputs
from georisk.stages.run import Run, Tables, encoded, problems_in
from georisk.stages.shards import ShardChain, ageing_works, lay_out, tables_of
from georisk.stages.steps import carry
from georisk.store import parquet
from georisk.store.cache import Entry, StoredTable
from georisk.study.disclosure import PROBLEMS


def compute_fragility(run: Run, inputs: Inputs) -> tuple[Inputs, list[ShardChain]]:
    """With the inputs less any rows that turn out to have errors."""
    with run.stage("fragility"):
        chains = lay_out(run, inputs)
        carry(run, chains, "fragility")
        errors = Problems(problems_in(chain.steps[0].entry for chain in chains)).errors
        passed = passing(run, inputs, inputs.assets.with_origin(errors))
        return passed, lay_out(run, inputs, errors) if errors else chains


def compute_sites(run: Run, inputs: Inputs, chains: Sequence[ShardChain]) -> Entry:
    """Follows fragility, since a model driven by a design wave brings its own conversion."""
    with run.stage("site"):
        located, errors = inputs.locations["locations"], inputs.assets.skipped
        fragilities = tables_of([chain for chain in chains if chain.measure == "pga"], "fragility")
        return run.cached("site", _sites, located, errors, fragilities, run.settings.site)


def _sites(
    locations: StoredTable,
    errors: Sequence[Problem],
    fragilities: list[StoredTable],
    settings: SiteSettings,
) -> Tables:
    sites = locations.frame()
    sites = sites[~skipped(sites, errors)].reset_index(drop=True)
    tables = (table.arrow(["asset_id", "option", OWN_RATIO]) for table in fragilities)
    ratios = np.full(len(sites), np.nan)
    if own := [table for table in tables if OWN_RATIO in table.column_names]:
        given = pa.concat_tables(own).to_pandas()
        ratios = sites[["asset_id", "option"]].merge(given, how="left")[OWN_RATIO].to_numpy(float)
    return encoded({"sites": with_conversion(sites, ratios, settings)}, [SITES])


def compute_losses(run: Run, chains: Sequence[ShardChain]) -> list[Entry]:
    """One entry for each shard with a usable row."""
    with run.stage("loss"):
        carry(run, chains, "loss")
        return [{"loss": table} for table in tables_of(chains, "loss")]


def compute_risk(run: Run, inputs: Inputs, chains: Sequence[ShardChain]) -> Entry:
    with run.stage("risk"):
        carry(run, chains, "risk")
        parts = [step.entry for chain in chains for step in chain.steps if step.stage == "risk"]
        horizon_years = run.settings.analysis.horizon_years
        return run.cached("risk", _joined, parts, ageing_works(inputs.assets), horizon_years)


def _joined(parts: list[Entry], ageing: list[Ageing], horizon_years: int) -> Tables:
    def tables(name: str) -> list[pa.Table]:
        return [part[name].arrow() for part in parts if name in part]

    risk = pa.concat_tables(tables("risk")).sort_by(
        [("asset_id", "ascending"), ("option", "ascending")]
    )
    courses = {
        name: own for table in tables("courses") for name, own in read_courses(table).items()
    }
    risk, by_year = with_ageing(risk.to_pandas(), courses, effects_of(ageing, horizon_years))
    joined = encoded({"risk": risk, "loss_by_year": by_year}, [RISK, LOSS_BY_YEAR])
    if warnings := tables(PROBLEMS.name):
        joined[PROBLEMS.name] = parquet.encode(pa.concat_tables(warnings))
    return joined
