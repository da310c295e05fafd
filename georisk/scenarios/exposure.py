"""The assets that earthquakes can damage, for the event set and for the estimates of `now`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.arrays import Indices
from georisk.core.perils import Peril
from georisk.core.rows import AS_IS, ORIGIN
from georisk.site.conversion import SiteSettings, from_surface_pgv
from georisk.site.locate import amplification_at

ASSET_COLUMNS = ("group", "lat", "lon", "arv", "avs30_m_s", "avs30_source", *ORIGIN)


@dataclass(frozen=True)
class Exposure:
    """The seismic assets as they stand: where each is, and how shaking becomes its model's level.

    Beside its register's and its site's columns, an asset has:

    - `arv`, its PGV at the surface over that on bedrock, or NaN where the ground is not known;
    - `pgv_scale` and `pgv_exponent`, so that its level is scale × (surface PGV) ^ exponent;
    - `by_level`, whether that level is then corrected;
    - `conversion_log_sd`, the σ(ln) about that level.
    """

    assets: pd.DataFrame

    @classmethod
    def of(
        cls, sites: pd.DataFrame, rows: pd.DataFrame, ground: pd.DataFrame, settings: SiteSettings
    ) -> Self:
        """Join the stored sites, in their order, to the registers' rows with `ASSET_COLUMNS`."""
        is_exposed = (sites["option"] == AS_IS) & sites["measure"].isin(Peril.EARTHQUAKE.measures)
        assets = (
            sites[is_exposed]
            .drop(columns="avs30_m_s")  # a site has one only if its curve is on bedrock
            .merge(rows, on=["asset_id", "option"])
            .astype({"group": "str", "lat": float, "lon": float})
        )
        scale, exponent, log_sd, by_level = from_surface_pgv(assets, settings)
        return cls(
            assets.assign(
                arv=amplification_at(assets, ground, settings),
                pgv_scale=scale,
                pgv_exponent=exponent,
                by_level=by_level,
                conversion_log_sd=log_sd,
            )
        )

    def positions_of(self, asset_ids: pd.Series) -> Indices:
        """Return where each asset stands in `assets`, or -1 if it is not exposed."""
        positions = self._positions
        return np.array([positions.get(name, -1) for name in asset_ids.tolist()], dtype=np.intp)

    def select(self, table: pa.Table) -> tuple[Indices, pa.Table]:
        """Return the positions of the exposed assets in a stored table, and their rows of it."""
        table = table.filter(pc.equal(table["option"], AS_IS))
        positions = self.positions_of(table["asset_id"].to_pandas())
        return positions[positions >= 0], table.filter(positions >= 0)

    @cached_property
    def _positions(self) -> dict[str, int]:
        # Threads look assets up side by side, which a pandas index does not allow safely.
        return {name: position for position, name in enumerate(self.assets["asset_id"].tolist())}
