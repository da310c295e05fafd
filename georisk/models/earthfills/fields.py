"""Gaussian random fields on a grid of cells, with the covariance of Kimura et al., eq. 3."""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, floor

import numpy as np

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.sampling import generator
from georisk.models.earthfills.section import Section

Stream = tuple[int, str, int]  # the seed, what the numbers are for, and which lot they are

_NOISE_ROWS = 1024


def single(values: Floats) -> Singles:
    return np.ascontiguousarray(values, dtype=np.float32)


@dataclass(frozen=True)
class Cells:
    """Cell (i, k) is number i * len(rows) + k. Its corner is at (i * width, k * height)."""

    columns: range
    rows: range
    width_m: float
    height_m: float

    @classmethod
    def over(cls, section: Section, material: str, width_m: float, height_m: float) -> "Cells":
        """They cover a material as drawn, so a repair that replaces some of it moves no cell."""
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
        """Beyond the grid, where only an option adds soil, the field is its own mirror image."""
        column = _mirrored(x / self.width_m - self.columns.start, len(self.columns))
        return column * len(self.rows) + _mirrored(
            z / self.height_m - self.rows.start, len(self.rows)
        )


def _mirrored(position: Floats, count: int) -> Indices:
    cell = np.abs(position).astype(np.intp)
    if cell.max(initial=0) < count:
        return cell
    cell %= 2 * count
    return np.minimum(cell, 2 * count - 1 - cell)


@lru_cache(maxsize=128)
def _noise_block(stream: Stream, block: int, realizations: int) -> Singles:
    rng = generator(*stream, block)
    return rng.standard_normal((_NOISE_ROWS, realizations), dtype=np.float32)


def white_noise(stream: Stream, cells: int, realizations: int) -> Singles:
    """Independent normals [cell, realization], in blocks that the next pond can use again."""
    blocks = [_noise_block(stream, n, realizations) for n in range(ceil(cells / _NOISE_ROWS))]
    return np.concatenate(blocks)[:cells]


def _modes(correlation: Floats) -> tuple[Floats, Singles]:
    variances, vectors = np.linalg.eigh(correlation)
    # A vector's sign is the library's whim; fixing it keeps a seed's fields the same everywhere.
    return np.maximum(variances, 0), single(vectors * np.where(vectors[0] < 0, -1, 1))


class GaussianField:
    """Unit variance, and correlation (1 - nugget) exp(-|Δx|/lx - |Δz|/lz) between two cells.

    That matrix is a Kronecker product plus a multiple of the identity, so two small eigenproblems
    factor it exactly, and no mode is left out.
    """

    def __init__(self, cells: Cells, length_x_m: float, length_z_m: float, nugget: float) -> None:
        self.cells, self.nugget = cells, nugget
        self._across = np.exp(-np.abs(cells.x[:, None] - cells.x) / length_x_m)
        self._down = np.exp(-np.abs(cells.z[:, None] - cells.z) / length_z_m)
        (variance_x, self._modes_x), (variance_z, self._modes_z) = map(
            _modes, (self._across, self._down)
        )
        variance = (1 - nugget) * np.outer(variance_x, variance_z).ravel() + nugget
        self._sd = single(np.sqrt(variance)[:, None])
        self._by_size = np.argsort(-variance.round(9), kind="stable")

    def sample(self, leading: Floats, stream: Stream) -> Singles:
        """[cell, realization]. The normals `leading[realization, :]` drive the largest modes."""
        weights = white_noise(stream, len(self.cells), len(leading))
        largest = self._by_size[: leading.shape[1]]
        weights[largest] = leading.T[: len(largest)]
        weights *= self._sd
        columns = len(self._modes_x)
        partial = self._modes_x @ weights.reshape(columns, -1)
        field = self._modes_z @ partial.reshape(columns, -1, len(leading))
        return field.reshape(weights.shape)

    def correlation_with(self, chosen: Indices) -> Floats:
        """[cell, chosen cell]."""
        column, row = np.divmod(chosen, len(self._down))
        product = self._across[:, None, column] * self._down[None, :, row]
        correlation = (1 - self.nugget) * product.reshape(len(self.cells), len(chosen))
        correlation[chosen, np.arange(len(chosen))] = 1
        return correlation
