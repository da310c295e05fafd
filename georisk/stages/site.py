"""The site stage: how each row's curve becomes the curve at the asset, in its model's measure."""

import numpy as np
import pandas as pd

from georisk.core.schema import NUMBER, TEXT, TableSchema
from georisk.site.conversion import with_conversion
from georisk.site.locate import LOCATIONS
from georisk.stages.fragility import Fragilities
from georisk.stages.run import Run, Tables, encoded
from georisk.store.cache import Entry

SITES = TableSchema(
    "sites",
    "Each asset's curve, as a change of scale: level at the site = scale × level ^ exponent",
    {
        **LOCATIONS.columns,
        "pga_conversion": (TEXT, "`intensity`, `ratio` or `design_wave`; blank if none was needed"),
        "scale": (NUMBER, "amplification and conversion together"),
        "exponent": (NUMBER, "of the conversion"),
    },
)


def compute_sites(run: Run, fragilities: Fragilities) -> Entry:
    """Follows fragility, since a model driven by a design wave brings its own conversion."""
    inputs, settings = fragilities.inputs, run.settings.site

    def compute() -> Tables:
        sites = inputs.usable(run.store.frame(inputs.locations, "locations"))
        converted = with_conversion(sites, _own_ratios(run, fragilities, sites), settings)
        return encoded({"sites": converted}, [SITES])

    with run.stage("site"):
        shards = [entry.hashes["fragility"] for _, entry in fragilities.shards]
        key = [inputs.locations.hashes["locations"], inputs.left_out, shards, settings.model_dump()]
        return run.cached("site", key, compute)


def _own_ratios(run: Run, fragilities: Fragilities, sites: pd.DataFrame) -> np.ndarray:
    columns = ["asset_id", "option", "pga_per_pgv"]
    tables = (run.store.arrow(entry, "fragility", columns) for _, entry in fragilities.shards)
    given = [table.to_pandas() for table in tables if "pga_per_pgv" in table.column_names]
    if not given:
        return np.full(len(sites), np.nan)
    joined = sites[columns[:2]].merge(pd.concat(given), how="left", on=columns[:2])
    return np.asarray(joined["pga_per_pgv"], dtype=np.float64)
