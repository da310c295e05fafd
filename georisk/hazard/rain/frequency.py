"""Frequency analysis of annual maximum rain: three distributions, their fit and their error.

Gumbel and GEV are fitted by L-moments, and SQRT-ET by maximum likelihood.
Fits work along the last axis, so all the jackknife's samples are fitted at once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from georisk.core.arrays import Floats

GOOD_SLSC = 0.04
DESIGN_RETURN_PERIOD = 100


class Distribution(Protocol):
    """A distribution of annual maximum rain."""

    def rate(self, rain_mm: Floats) -> Floats:
        """Return the annual rate at which this rain is exceeded, -ln F."""

    def rain_at(self, rate: float) -> Floats:
        """Return the rain in mm that is exceeded at this annual rate."""

    def parameters(self) -> dict[str, float]: ...


@dataclass(frozen=True)
class Gumbel:
    """The Gumbel distribution: Kamide's eq. 4, with a = 1/scale and b = location."""

    location: Floats
    scale: Floats

    def rate(self, rain_mm: Floats) -> Floats:
        return np.exp((self.location - rain_mm) / self.scale)

    def rain_at(self, rate: float) -> Floats:
        return np.asarray(self.location - self.scale * np.log(rate))

    def parameters(self) -> dict[str, float]:
        return {"location_mm": float(self.location), "scale_mm": float(self.scale)}


@dataclass(frozen=True)
class Gev:
    """The generalised extreme value distribution. Hosking's shape is negative if heavy-tailed."""

    location: Floats
    scale: Floats
    shape: Floats

    def rate(self, rain_mm: Floats) -> Floats:
        reduced = np.maximum(1 - self.shape * (rain_mm - self.location) / self.scale, 0)
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(reduced ** (1 / self.shape))

    def rain_at(self, rate: float) -> Floats:
        return self.location + self.scale / self.shape * (1 - rate**self.shape)

    def parameters(self) -> dict[str, float]:
        return {
            "location_mm": float(self.location),
            "scale_mm": float(self.scale),
            "shape": float(self.shape),
        }


@dataclass(frozen=True)
class SqrtEt:
    """The square-root exponential type maximum: F = exp(-a (1 + √(bx)) exp(-√(bx)))."""

    a: Floats
    b: Floats

    def rate(self, rain_mm: Floats) -> Floats:
        root = np.sqrt(self.b * rain_mm)
        return np.asarray(self.a * (1 + root) * np.exp(-root))

    def rain_at(self, rate: float) -> Floats:
        from scipy.special import lambertw

        root = -1 - lambertw(-rate / (self.a * np.e), k=-1).real
        return np.asarray(root**2 / self.b)

    def parameters(self) -> dict[str, float]:
        return {"scale_mm": float(1 / self.b), "shape": float(self.a)}


def l_moments(maxima: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the first three unbiased sample L-moments."""
    ordered = np.sort(maxima, axis=-1)
    n = ordered.shape[-1]
    rank = np.arange(n)
    b0 = ordered.mean(axis=-1)
    b1 = (ordered * rank / (n - 1)).mean(axis=-1)
    b2 = (ordered * rank * (rank - 1) / ((n - 1) * (n - 2))).mean(axis=-1)
    return b0, 2 * b1 - b0, 6 * b2 - 6 * b1 + b0


def fit_gumbel(maxima: Floats) -> Gumbel:
    l1, l2, _ = l_moments(maxima)
    scale = l2 / np.log(2)
    return Gumbel(l1 - np.euler_gamma * scale, scale)


def fit_gev(maxima: Floats) -> Gev:
    from scipy.special import gamma

    l1, l2, l3 = l_moments(maxima)
    z = 2 / (3 + l3 / l2) - np.log(2) / np.log(3)
    k = 7.8590 * z + 2.9554 * z**2
    k = np.where(np.abs(k) < 1e-6, 1e-6, k)  # the formulas are 0/0 at the Gumbel limit
    scale = l2 * k / ((1 - 2**-k) * gamma(1 + k))
    return Gev(l1 - scale * (1 - gamma(1 + k)) / k, scale, k)


def fit_sqrt_et(maxima: Floats) -> SqrtEt:
    """Fit by bisection: with `a` eliminated, the likelihood has one stationary point in √b."""
    roots = np.sqrt(maxima)
    low = np.zeros_like(roots[..., :1])
    high = 500 / roots.mean(axis=-1, keepdims=True)
    for _ in range(50):
        middle = (low + high) / 2
        t = middle * roots
        decay = np.exp(-t)
        a = 1 / ((1 + t) * decay).mean(axis=-1, keepdims=True)
        rising = (2 - t + a * t**2 * decay).mean(axis=-1, keepdims=True) > 0
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    return SqrtEt(a[..., 0], middle[..., 0] ** 2)


FITTERS: dict[str, Callable[[Floats], Distribution]] = {
    "gumbel": fit_gumbel,
    "gev": fit_gev,
    "sqrt_et": fit_sqrt_et,
}


def return_level(distribution: Distribution, years: float) -> Floats:
    """Return the rain whose annual probability of exceedance is 1/years."""
    return distribution.rain_at(-np.log1p(-1 / years))


def slsc(distribution: Distribution, maxima: Floats) -> float:
    """Return the standard least-squares criterion, on -ln(-ln F) with Cunnane's positions.

    It is infinite if an observation lies outside the range that the distribution allows.
    """

    def variate(probability: Floats) -> Floats:
        return -np.log(-np.log(probability))

    positions = (np.arange(len(maxima), dtype=np.float64) + 1 - 0.4) / (len(maxima) + 0.2)
    with np.errstate(divide="ignore"):
        misfit = -np.log(distribution.rate(np.sort(maxima))) - variate(positions)
    return float(np.sqrt(np.mean(misfit**2)) / np.ptp(variate(np.array([0.01, 0.99]))))


def jackknife_error(fitter: Callable[[Floats], Distribution], maxima: Floats) -> float:
    """Return the standard error of the 100-year rain, from fits that each leave out one year."""
    n = len(maxima)
    samples = np.broadcast_to(maxima, (n, n))[~np.eye(n, dtype=bool)].reshape(n, n - 1)
    return float(np.sqrt((n - 1) * return_level(fitter(samples), DESIGN_RETURN_PERIOD).var()))


@dataclass(frozen=True)
class Fit:
    """A fitted distribution, with its misfit and its error."""

    name: str
    distribution: Distribution
    slsc: float
    jackknife_error_mm: float


def fit_all(maxima: Floats) -> list[Fit]:
    """Fit every distribution of `FITTERS` to one station's maxima."""
    fits = []
    for name, fitter in FITTERS.items():
        distribution = fitter(maxima)
        error = jackknife_error(fitter, maxima)
        fits.append(Fit(name, distribution, slsc(distribution, maxima), error))
    return fits


def choose(fits: list[Fit], name: str) -> Fit:
    """Return the named fit. `best` is the steadiest that fits well, or else the closest."""
    if name != "best":
        return next(fit for fit in fits if fit.name == name)
    good = [fit for fit in fits if fit.slsc <= GOOD_SLSC]
    if good:
        return min(good, key=lambda fit: fit.jackknife_error_mm)
    return min(fits, key=lambda fit: fit.slsc)
