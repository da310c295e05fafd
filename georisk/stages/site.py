"""The site stage: how each row's curve becomes the curve at the asset, in its model's measure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from georisk.core.problems import Problem
from georisk.core.rows import skipped
from georisk.site.conversion import SiteSettings, with_conversion
from georisk.site.locate import SITES
from georisk.stages.references import Inputs, Shard
from georisk.stages.run import Run, Tables, encoded
from georisk.store.cache import Entry, StoredTable


def compute_sites(run: Run, inputs: Inputs, shards: Sequence[Shard]) -> Entry:
    """Follows fragility, since a model driven by a design wave brings its own conversion."""
    with run.stage("site"):
        located, errors = inputs.locations["locations"], inputs.assets.skipped
        fragilities = [shard.entry["fragility"] for shard in shards]
        return run.cached("site", _sites, located, errors, fragilities, run.settings.site)


def _sites(
    locations: StoredTable,
    errors: Sequence[Problem],
    fragilities: list[StoredTable],
    settings: SiteSettings,
) -> Tables:
    sites = locations.frame()
    sites = sites[~skipped(sites, errors)].reset_index(drop=True)
    tables = (table.arrow(["asset_id", "option", "pga_per_pgv"]) for table in fragilities)
    own_ratio = np.full(len(sites), np.nan)
    if ratios := [table.to_pandas() for table in tables if "pga_per_pgv" in table.column_names]:
        own_ratio = sites.merge(pd.concat(ratios), how="left")["pga_per_pgv"].to_numpy(float)
    return encoded({"sites": with_conversion(sites, own_ratio, settings)}, [SITES])
