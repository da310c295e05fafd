"""Shaking on bedrock between the stations that recorded an earthquake.

The attenuation relation is the first guess. What the readings leave of it is a Gaussian field, so
the estimate follows the stations near them, and the relation far from them. All is in ln PGV.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from georisk.core.arrays import Floats, Indices
from georisk.core.mesh import surface_points
from georisk.hazard.quakes.reports import Source
from georisk.scenarios import si_midorikawa
from georisk.scenarios.geometry import point_distance_km

NEIGHBOURS = 32
_USUAL_WEIGHT = 16  # `Scatter` counts as this many readings, in judging how rough the field is
_DEEPEST_KM = 120  # the relation grows with depth, and is assumed not to beyond this
_BLOCK = 20_000  # places at a time


class Scatter(NamedTuple):
    """Standard deviations of the field's parts, by maximum likelihood on six earthquakes."""

    decay: float = 0.24  # for each 100 km from the source
    regional: float = 0.49
    local: float = 0.33
    site: float = 0.37

    def covariance(self, apart_km: Floats, one_km: Floats, other_km: Floats) -> Floats:
        """[one, other], from their distances from each other and from the source."""
        parts = ((self.regional, 150.0), (self.local, 25.0), (self.site, 0.5))
        near = sum(sd**2 * np.exp(-apart_km / length_km) for sd, length_km in parts)
        return np.asarray(self.decay**2 * one_km * other_km / 100**2 + near)


SCATTER = Scatter()


class Readings(NamedTuple):
    """On bedrock. Equal ends are a measured value, and an infinite `high` is a lower bound."""

    points: Floats  # `surface_points`
    low: Floats
    high: Floats
    log_sd: Floats  # the error of each, beside its interval

    def take(self, rows: np.ndarray) -> "Readings":
        return Readings(*(values[rows] for values in self))


def attenuation(source: Source, points: Floats) -> tuple[Floats, Floats]:
    """ln PGV by the relation alone, and the distance from the hypocentre."""
    lat, lon, depth_km, magnitude = (np.array([value]) for value in source)
    distance_km = point_distance_km(points, surface_points(lat, lon), depth_km)[:, 0]
    pgv = si_midorikawa.pgv_vs600(
        magnitude, depth_km.clip(max=_DEEPEST_KM), distance_km, np.zeros(1)
    )
    return np.log(pgv * si_midorikawa.VS600_TO_VS400), distance_km


def interpolate(
    source: Source, readings: Readings, points: Floats, scatter: Scatter = SCATTER
) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of ln PGV at `points`."""
    bound = np.isinf(readings.high)
    closed, open_above = readings.take(~bound), readings.take(bound)
    value = (closed.low + closed.high) / 2
    variance = closed.log_sd**2 + (closed.high - closed.low) ** 2 / 12
    stations = closed.points
    if bound.any():
        mean, sd = _krige(source, stations, value, variance, open_above.points, scatter)
        as_value, as_variance = _as_readings(open_above, mean, sd)
        stations = np.vstack([stations, open_above.points])
        value, variance = np.append(value, as_value), np.append(variance, as_variance)
    return _krige(source, stations, value, variance, points, scatter)


def _as_readings(bounds: Readings, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """Values and variances that would move each estimate just as its lower bound does.

    A bound far below the estimate tells nothing, and so never draws it down.
    """
    total_sd = np.hypot(sd, bounds.log_sd)
    z = ((mean - bounds.low) / total_sd).clip(max=6)
    hazard = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
    return mean + total_sd / (z + hazard), total_sd**2 / (hazard * (z + hazard)) - sd**2


def _krige(
    source: Source,
    stations: Floats,
    value: Floats,
    variance: Floats,
    points: Floats,
    scatter: Scatter,
) -> tuple[Floats, Floats]:
    """Each place takes the stations round its nearest one, so that many share one solution."""
    mean, from_source = attenuation(source, points)
    left = scatter.covariance(np.zeros(len(points)), from_source, from_source)
    if not (len(stations) and len(points)):
        return mean, np.sqrt(left)
    tree, count = KDTree(stations), min(NEIGHBOURS, len(stations))
    for nearest, places in _runs(tree.query(points)[1]):
        near = tree.query(stations[nearest], [*range(1, count + 1)])[1]
        guess, near_km = attenuation(source, at := stations[near])
        among = scatter.covariance(cdist(at, at), near_km[:, None], near_km)
        between = scatter.covariance(cdist(points[places], at), from_source[places, None], near_km)
        inverse, residual = np.linalg.inv(among + np.diag(variance[near])), value[near] - guess
        weights = between @ inverse
        mean[places] += weights @ residual
        # Where the readings are rougher than usual, so is the shaking between them.
        roughness = (_USUAL_WEIGHT + residual @ inverse @ residual) / (_USUAL_WEIGHT + count)
        left[places] = (left[places] - np.vecdot(weights, between)) * roughness
    return mean, np.sqrt(left)


def _runs(owner: Indices) -> list[tuple[int, Indices]]:
    order = np.argsort(owner, kind="stable")
    starts = np.union1d(np.flatnonzero(np.diff(owner[order])) + 1, range(0, len(owner), _BLOCK))
    return [(owner[run[0]], run) for run in np.split(order, starts[1:].astype(int))]


def completed(source: Source, readings: Readings, lat: Floats, lon: Floats) -> Source:
    """With what is unknown of the source fitted to the readings, whose positions are given."""
    if not (unknown := np.isnan(source)).any():
        return source
    from scipy.optimize import least_squares

    value = np.where(np.isinf(readings.high), readings.low, (readings.low + readings.high) / 2)
    strongest = value >= value.max() - 0.1
    # A few readings cannot fix a source. They then leave it near this one, under the strongest.
    usual = np.array([lat[strongest].mean(), lon[strongest].mean(), 15, 6.5])[unknown]
    leeway = np.array([0.5, 0.5, 30, 2])[unknown]

    def tried(values: Floats) -> Source:
        whole = np.array(source)
        whole[unknown] = values
        return Source(*whole.tolist())

    def misfit(values: Floats) -> Floats:
        errors = attenuation(tried(values), readings.points)[0] - value
        return np.append(errors / np.hypot(SCATTER.local, SCATTER.site), (values - usual) / leeway)

    bounds = np.array([[-90, -180, 0, 2], [90, 180, 150, si_midorikawa.LARGEST_MW]])[:, unknown]
    return tried(least_squares(misfit, usual, bounds=tuple(bounds), x_scale=leeway).x)
