"""The site stage: how a level on each row's hazard curve becomes a level in its model's measure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from georisk.core.arrays import Floats, Indices
from georisk.core.problems import Problem
from georisk.core.rows import skipped
from georisk.loss.fragility import OWN_RATIO
from georisk.site.conversion import SiteSettings, with_conversion
from georisk.site.locate import SITES
from georisk.stages.references import Inputs
from georisk.stages.run import Run
from georisk.stages.shards import ROW_NAME, SampledShard
from georisk.stages.tables import EncodedTables, encoded
from georisk.store.cache import Entry, StoredTable


def compute_sites(run: Run, inputs: Inputs, shards: Sequence[SampledShard]) -> Entry:
    """Store `sites`. It follows fragility, as a model with a design wave brings its conversion."""
    with run.stage("site"):
        locations = inputs.locations["locations"]
        errors = inputs.assets.skipped
        fragilities = [
            shard.tables["fragility"] for shard in shards if shard.model.job.measure == "pga"
        ]
        given_pgv = [shard.location_rows for shard in shards if shard.own_pgv]
        arguments = locations, errors, fragilities, given_pgv, run.settings.site
        return run.cached("site", _sites, *arguments)


def _sites(
    locations: StoredTable,
    errors: Sequence[Problem],
    fragilities: list[StoredTable],
    given_pgv: list[Indices],
    settings: SiteSettings,
) -> EncodedTables:
    """Return the locations of the usable rows, each with its conversion.

    The rows `given_pgv` get no scatter, since their loss has it.
    """
    sites = locations.frame()
    sites = with_conversion(sites, _design_wave_ratios(sites, fragilities), settings)
    if given_pgv:
        sites.loc[np.concatenate(given_pgv), "pga_log_sd"] = 0.0
    return encoded({"sites": sites[~skipped(sites, errors)].reset_index(drop=True)}, [SITES])


def _design_wave_ratios(sites: pd.DataFrame, fragilities: list[StoredTable]) -> Floats:
    """Return PGA over PGV in the design wave of each site's model, or NaN if it has none."""
    tables = (table.arrow([*ROW_NAME, OWN_RATIO]) for table in fragilities)
    with_ratios = [table for table in tables if OWN_RATIO in table.column_names]
    if not with_ratios:
        return np.full(len(sites), np.nan)
    ratios = pa.concat_tables(with_ratios).to_pandas()
    return np.asarray(sites[ROW_NAME].merge(ratios, how="left")[OWN_RATIO], dtype=float)
