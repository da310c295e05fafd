"""Standard normal fields with correlation exp(-distance / length), in time linear in the places.

Places are ordered from coarse to fine, and each is drawn given its nearest earlier neighbours
(Vecchia 1988). With `NEIGHBOURS` + 1 places or fewer that is exact. A Cholesky factor of the
whole matrix would need 80 GB for 100,000 places.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.spatial import KDTree

from georisk.core.arrays import Floats, Indices, Singles

NEIGHBOURS = 32
# Assets closer than about this shake alike, which also keeps every matrix regular.
SAME_PLACE_KM = 0.01
PLACES_PER_SOLVE = 1024


@dataclass(frozen=True)
class Field:
    """Each place's value is a weighted sum of earlier places' values, plus noise of its own."""

    place_of_site: Indices
    neighbours: Indices
    weights: Singles
    noise_sd: Singles

    def sample(self, count: int, generator: np.random.Generator) -> Singles:
        """Draw this many independent fields, as [place, draw]."""
        values = generator.standard_normal((len(self.noise_sd), count), dtype=np.float32)
        _correlate(values, self.neighbours, self.weights, self.noise_sd)
        return values


def correlated_field(sites: Floats, length_km: float) -> Field:
    """Return the field at `sites` [site, xyz] in km."""
    rounded = np.round(sites / SAME_PLACE_KM) * SAME_PLACE_KM
    places, unordered_place = np.unique(rounded, axis=0, return_inverse=True)
    order = _coarse_to_fine(places)
    places = places[order]
    count = len(places)
    place_of_site = np.argsort(order)[unordered_place.ravel()]

    neighbours = np.zeros((count, NEIGHBOURS), dtype=np.intp)
    weights = np.zeros((count, NEIGHBOURS), dtype=np.float32)
    noise_sd = np.ones(count, dtype=np.float32)
    if length_km > 0:
        for rows, nearest in _earlier_neighbours(places):
            used = nearest.shape[1]
            neighbours[rows, :used] = nearest
            weights[rows, :used], noise_sd[rows] = _kriging(
                places[rows], places[nearest], length_km
            )
    return Field(place_of_site, neighbours, weights, noise_sd)


def _coarse_to_fine(places: Floats) -> Indices:
    """Order the places by taking one from each cell of ever finer grids, so the first span all."""
    tier = np.full(len(places), np.inf)
    for halvings, cell_km in enumerate(2048 / 2 ** np.arange(18)):
        _, first = np.unique(np.floor(places / cell_km), axis=0, return_index=True)
        tier[first] = np.minimum(tier[first], halvings)
    shuffled = np.random.default_rng(0).permutation(len(places))
    return np.lexsort((shuffled, tier))


def _earlier_neighbours(places: Floats) -> Iterator[tuple[Indices, Indices]]:
    """Yield runs of places, with each place's nearest neighbours among those before it."""
    for place in range(1, min(NEIGHBOURS + 1, len(places))):
        yield np.array([place]), np.arange(place)[None]
    start = NEIGHBOURS + 1
    while start < len(places):
        stop = min(start + min(start // 4, PLACES_PER_SOLVE), len(places))
        rows = np.arange(start, stop)
        tree = KDTree(places[:stop])
        candidates = 3 * NEIGHBOURS  # some of the nearest come later, and are of no use
        while True:
            _, nearest = tree.query(places[rows], k=min(candidates, stop))
            later = nearest >= rows[:, None]
            if ((~later).sum(axis=1) >= NEIGHBOURS).all():
                break
            candidates *= 2
        earlier_first = np.argsort(later, axis=1, kind="stable")[:, :NEIGHBOURS]
        yield rows, np.take_along_axis(nearest, earlier_first, axis=1)
        start = stop


def _kriging(places: Floats, neighbours: Floats, length_km: float) -> tuple[Floats, Floats]:
    """Return the neighbours' weights in each place's conditional mean, and the deviation left."""
    among = np.exp(
        -np.linalg.norm(neighbours[:, None] - neighbours[:, :, None], axis=3) / length_km
    )
    with_place = np.exp(-np.linalg.norm(neighbours - places[:, None], axis=2) / length_km)
    weights = np.linalg.solve(among, with_place[..., None])[..., 0]
    return weights, np.sqrt(np.maximum(1 - (weights * with_place).sum(axis=1), 0))


@njit(cache=True, nogil=True)
def _correlate(values: Singles, neighbours: Indices, weights: Singles, noise_sd: Singles) -> None:
    """Turn independent normal values [place, draw] into the field's, in place."""
    total = np.empty(values.shape[1], dtype=np.float32)
    for place in range(len(values)):
        for draw in range(len(total)):
            total[draw] = noise_sd[place] * values[place, draw]
        for slot in range(neighbours.shape[1]):
            weight, earlier = weights[place, slot], values[neighbours[place, slot]]
            for draw in range(len(total)):
                total[draw] += weight * earlier[draw]
        for draw in range(len(total)):
            values[place, draw] = total[draw]
