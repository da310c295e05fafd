"""Where rows stand: their hazard curves, and how those are converted at their sites."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from georisk.core.arrays import Flags, Floats, Indices
from georisk.loss.fragility import OWN_RATIO
from georisk.loss.integrate import SiteCurves, find_curves
from georisk.site.conversion import SiteSettings, conversion, is_converted

# The columns of the table `locations` that `Places.of` reads.
PLACE_COLUMNS = ("hazard_id", "source_measure", "measure", "amplification")


class RowCurves:
    """The hazard curve of each of some rows, as a reference into one table of curves.

    Every curve has a digest, made once. So a shard's curves are quickly put into a key, and they
    are cut out of the table only if the shard has to be computed.
    """

    def __init__(self, curves: SiteCurves, digests: NDArray[np.bytes_], curve_of_row: Indices):
        self._curves, self._digests, self._curve_of_row = curves, digests, curve_of_row

    @classmethod
    def of(cls, curve_table: pa.Table, curve_of_row: Indices) -> "RowCurves":
        """Return the curves at these positions of the stored table `curves`."""
        curves = SiteCurves.of_table(curve_table)
        return cls(curves, _curve_digests(curves), curve_of_row)

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(self._digests[self._curve_of_row].tobytes()).hexdigest()

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the curves of these rows, and not the whole table."""
        rows = np.arange(len(self._curve_of_row))
        return RowCurves, (self.unconverted(), self._digests[self._curve_of_row], rows)

    def take(self, rows: Indices) -> "RowCurves":
        return RowCurves(self._curves, self._digests, self._curve_of_row[rows])

    def unconverted(self) -> SiteCurves:
        """Return the curves of these rows, and no others."""
        return self._curves.take(self._curve_of_row).compacted()

    def annual(self) -> SiteCurves:
        """Return the same without the recurring sources, which no annual figure reads."""
        curves = replace(self._curves, recurring=None, window_years=None)
        return curves.take(self._curve_of_row).compacted()


@dataclass(frozen=True)
class Places:
    """The sites of some rows. Conversion waits for fragility, as a design wave brings its own."""

    curves: RowCurves
    amplification: Floats
    converted: Flags  # true where a model needs PGA from a curve of PGV

    @classmethod
    def of(cls, locations: pa.Table, curve_table: pa.Table) -> "Places":
        """Return the site of each location."""
        return cls(
            RowCurves.of(curve_table, find_curves(locations, curve_table)),
            locations["amplification"].to_numpy(),
            is_converted(locations.select(["measure", "source_measure"]).to_pandas()),
        )

    def take(self, rows: Indices) -> "Places":
        return Places(self.curves.take(rows), self.amplification[rows], self.converted[rows])

    def hazard(self, loss: pa.Table, settings: SiteSettings, *, annual: bool = False) -> SiteCurves:
        """Return the hazard at the rows of a table of loss. With `annual`, it serves one year."""
        curves = self.curves.annual() if annual else self.curves.unconverted()
        ratios = model_ratios(loss)
        return curves.converted(conversion(self.amplification, self.converted, ratios, settings))


def model_ratios(table: pa.Table) -> Floats:
    """Return Gal per cm/s for each row whose model gives its own ratio; NaN for the others."""
    if OWN_RATIO not in table.column_names:
        return np.full(len(table), np.nan)
    return np.asarray(table[OWN_RATIO].to_numpy())


def _curve_digests(curves: SiteCurves) -> NDArray[np.bytes_]:
    """Return a digest of all that is known of each curve of `SiteCurves.of_table`."""
    columns = [curves.log_levels, curves.log_rates]
    if curves.recurring is not None and curves.window_years is not None:
        columns += [curves.window_years, *curves.recurring]
    points = np.column_stack(columns)
    digests = []
    for start, stop, complete, listed in zip(
        curves.start.tolist(),
        curves.stop.tolist(),
        curves.complete.tolist(),
        curves.listed.tolist(),
        strict=True,
    ):
        header = b"%d %d %d;" % (len(columns), complete, listed)
        digests.append(hashlib.sha256(header + points[start:stop].tobytes()).digest())
    return np.array(digests, dtype="S32")
