"""The site stage: how a level on each row's hazard curve becomes a level in its model's measure."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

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
        locations, errors = inputs.locations["locations"], inputs.assets.skipped
        fragilities = [
            shard.tables["fragility"] for shard in shards if shard.model.job.measure == "pga"
        ]
        return run.cached("site", _sites, locations, errors, fragilities, run.settings.site)


def _sites(
    locations: StoredTable,
    errors: Sequence[Problem],
    fragilities: list[StoredTable],
    settings: SiteSettings,
) -> EncodedTables:
    sites = locations.frame()
    sites = sites[~skipped(sites, errors)].reset_index(drop=True)
    tables = (table.arrow([*ROW_NAME, OWN_RATIO]) for table in fragilities)
    pga_per_pgv = np.full(len(sites), np.nan)
    if with_ratios := [table for table in tables if OWN_RATIO in table.column_names]:
        given = pa.concat_tables(with_ratios).to_pandas()
        pga_per_pgv = sites[ROW_NAME].merge(given, how="left")[OWN_RATIO].to_numpy(float)
    return encoded({"sites": with_conversion(sites, pga_per_pgv, settings)}, [SITES])
