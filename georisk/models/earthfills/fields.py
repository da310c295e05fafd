"""Gaussian random fields on a grid of cells, with the covariance of Kimura et al., eq. 3."""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, floor

import numpy as np

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.sampling import generator
from georisk.models.earthfills.section import Section

Stream = tuple[int, str, int]  # the seed, what the numbers are for, and which lot they are

ALL = slice(None)
_NOISE_ROWS = 1024


def single(values: Floats) -> Singles:
    """Return the values in single precision, laid out as the kernels need them."""
    return np.ascontiguousarray(values, dtype=np.float32)


@dataclass(frozen=True)
class Cells:
    """This is a grid of cells, numbered up each column in turn.

    The corner of the cell in column i and row k is at (i * width, k * height).
    """

    columns: range
    rows: range
    width_m: float
    height_m: float

    @classmethod
    def over(cls, section: Section, material: str, width_m: float, height_m: float) -> "Cells":
        """Return cells over a material as drawn, so a repair that replaces some moves no cell."""
        zones = [zone for zone in section.zones if zone.material == material]
        x, z = np.concatenate([zone.points for zone in zones]).T

        def span(values: Floats) -> range:
            first = floor(values.min())
            return range(first, max(ceil(values.max()), first + 1))

        return cls(span(x / width_m), span(z / height_m), width_m, height_m)

    def __len__(self) -> int:
        return len(self.columns) * len(self.rows)

    @property
    def x(self) -> Floats:
        return (np.array(self.columns) + 0.5) * self.width_m

    @property
    def z(self) -> Floats:
        return (np.array(self.rows) + 0.5) * self.height_m

    @property
    def centres(self) -> tuple[Floats, Floats]:
        return np.repeat(self.x, len(self.rows)), np.tile(self.z, len(self.columns))

    def index(self, x: Floats, z: Floats) -> Indices:
        """Return the cell at each point.

        Beyond the grid, where only an option adds soil, the field is its own mirror image.
        """
        # Checking a study uses this module, and should not wait for numba.
        from georisk.models.earthfills.kernels.lookups import find_cells

        columns = self.columns.start, len(self.columns), float(self.width_m)
        rows = self.rows.start, len(self.rows), float(self.height_m)
        cell = np.empty(x.size, dtype=np.intp)
        find_cells(columns, rows, x.ravel(), z.ravel(), cell)
        return cell.reshape(x.shape)


@lru_cache(maxsize=128)
def _noise_block(stream: Stream, block: int, realizations: int) -> Singles:
    """Return a block of normals. It is read-only, as all ponds and threads share it."""
    noise = generator(*stream, block).standard_normal((_NOISE_ROWS, realizations), dtype=np.float32)
    noise.flags.writeable = False
    return noise


def white_noise(stream: Stream, sd: Singles, realizations: int, chosen: slice = ALL) -> Singles:
    """Return independent normals [cell, realization], for the chosen ones of the realizations.

    `sd[cell, 1]` is their standard deviation.
    """
    noise = np.empty((len(sd), len(range(realizations)[chosen])), dtype=np.float32)
    for block, first in enumerate(range(0, len(sd), _NOISE_ROWS)):
        cells = slice(first, first + _NOISE_ROWS)
        standard = _noise_block(stream, block, realizations)[: len(sd) - first, chosen]
        np.multiply(standard, sd[cells], out=noise[cells])
    return noise


def _modes(correlation: Floats) -> tuple[Floats, Singles]:
    """Return the eigenvalues and eigenvectors of a correlation matrix."""
    variances, vectors = np.linalg.eigh(correlation)
    # A vector's sign is the library's whim; fixing it keeps a seed's fields the same everywhere.
    return np.maximum(variances, 0), single(vectors * np.where(vectors[0] < 0, -1, 1))


class GaussianField:
    """This field has unit variance, and the correlation (1 - nugget) exp(-|Δx|/lx - |Δz|/lz).

    That matrix is a Kronecker product plus a multiple of the identity, so two small eigenproblems
    factor it exactly, and no mode is left out.
    """

    def __init__(self, cells: Cells, length_x_m: float, length_z_m: float, nugget: float) -> None:
        self.cells, self.nugget = cells, nugget
        self._across = np.exp(-np.abs(cells.x[:, None] - cells.x) / length_x_m)
        self._down = np.exp(-np.abs(cells.z[:, None] - cells.z) / length_z_m)
        variance_x, self._modes_x = _modes(self._across)
        variance_z, self._modes_z = _modes(self._down)
        variance = (1 - nugget) * np.outer(variance_x, variance_z).ravel() + nugget
        self._sd = single(np.sqrt(variance)[:, None])
        self._by_size = np.argsort(-variance.round(9), kind="stable")

    def sample(self, leading: Floats, stream: Stream, chosen: slice = ALL) -> Singles:
        """Return the field [cell, realization], for the chosen ones of a stream's realizations.

        The normals `leading[realization, :]` drive the largest modes, and the stream the rest.
        """
        weights = white_noise(stream, self._sd, len(leading), chosen)
        largest = self._by_size[: leading.shape[1]]
        weights[largest] = single(leading[chosen].T[: len(largest)]) * self._sd[largest]
        columns, rows = len(self._modes_x), len(self._modes_z)
        correlated_across = self._modes_x @ weights.reshape(columns, -1)
        field = self._modes_z @ correlated_across.reshape(columns, rows, -1)
        return field.reshape(weights.shape)

    def correlation_with(self, chosen: Indices) -> Floats:
        """Return the correlation of every cell with some, as [cell, chosen cell]."""
        column, row = np.divmod(chosen, len(self._down))
        product = self._across[:, None, column] * self._down[None, :, row]
        correlation = (1 - self.nugget) * product.reshape(len(self.cells), len(chosen))
        correlation[chosen, np.arange(len(chosen))] = 1
        return correlation
