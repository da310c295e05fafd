"""Kamide's three linked two-stage tanks (section 3(4)), compiled.

A surface tank stands on a ground tank at the upper, middle and lower slope. Rain falls on each
surface tank, which runs off into the next surface tank and infiltrates into its own ground tank.
A ground tank seeps into the next ground tank, and may lose water to a drain. Storage is in mm.
Evapotranspiration comes out of the surface tank, while there is water in it.

Time advances by Heun's method, the mean of the state and two Euler steps from it. No Euler step
can empty a tank, so water is conserved and more rain never gives less water.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from georisk.core.arrays import Floats
from georisk.models.slopes.storms import LONGEST_WAIT_HOURS

# The six coefficients of `water.TANK_COLUMNS` (1/h), the three outlet heights (mm), and
# evapotranspiration (mm/h).
Parameters = tuple[float, float, float, float, float, float, float, float, float, float]
PARAMETERS = 10
Tanks = tuple[Parameters, Parameters, Parameters]  # from upper to lower
# The ground tanks from upper to lower, then the surface tanks likewise.
State = tuple[float, float, float, float, float, float]


def simulate(parameters: Floats, rain_mm: Floats) -> tuple[Floats, Floats]:
    """From empty: storage[hour, tank] at the end of each hour, and the water that left in each."""
    return _simulate(_for_each_tank(parameters[None])[0], rain_mm)


def peak_storage(
    parameters: Floats,
    positions: NDArray[np.int64],
    storm: Floats,
    totals_mm: Floats,
    refinement: int,
) -> Floats:
    """The most that each slope's ground tank at `positions` holds: peak[slope, total].

    `storm` is each hour's share of the total. `refinement` divides the time step.
    """
    return _peak_storage(_for_each_tank(parameters), positions, storm, totals_mm, refinement)


def _for_each_tank(parameters: Floats) -> Floats:
    """[slope, tank, parameter]. One set may serve all three, and evaporation defaults to 0."""
    given = parameters.reshape(len(parameters), -1, parameters.shape[-1])
    each = np.zeros((len(parameters), 3, PARAMETERS))
    each[:, :, : given.shape[-1]] = given
    return each


@njit(cache=True, inline="always")
def _one(p: Floats) -> Parameters:
    return p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], p[8], p[9]


@njit(cache=True, inline="always")
def _unpack(p: Floats) -> Tanks:
    return _one(p[0]), _one(p[1]), _one(p[2])


@njit(cache=True, inline="always")
def _above(storage: float, outlet: float) -> float:
    return storage - outlet if storage > outlet else 0.0


@njit(cache=True, inline="always")
def _pair(
    ground: float, surface: float, into_ground: float, into_surface: float, p: Parameters, dt: float
) -> tuple[float, float, float, float, float]:
    """One Euler step of a two-stage tank: its storages, what it passes on, and what it loses."""
    runoff, overflow, infiltration, seepage, baseflow, drain = p[:6]
    runoff_mm, overflow_mm, seep_mm, evaporation = p[6:]
    running = runoff * _above(surface, runoff_mm) + overflow * _above(surface, overflow_mm)
    sinking = infiltration * surface
    seeping = seepage * _above(ground, seep_mm) + baseflow * ground
    wet = surface + dt * (into_surface - running - sinking)
    dried = _above(wet, dt * evaporation)
    return (
        ground + dt * (into_ground + sinking - seeping - drain * ground),
        dried,
        seeping,
        running,
        dt * drain * ground + wet - dried,
    )


@njit(cache=True, inline="always")
def _euler(s: State, rain: float, p: Tanks, dt: float) -> tuple[State, float]:
    g0, s0, seeping, running, lost0 = _pair(s[0], s[3], 0.0, rain, p[0], dt)
    g1, s1, seeping, running, lost1 = _pair(s[1], s[4], seeping, rain + running, p[1], dt)
    g2, s2, seeping, running, lost2 = _pair(s[2], s[5], seeping, rain + running, p[2], dt)
    return (g0, g1, g2, s0, s1, s2), dt * (seeping + running) + lost0 + lost1 + lost2


@njit(cache=True, inline="always")
def _step(s: State, rain: float, p: Tanks, dt: float) -> tuple[State, float]:
    """The state after `dt` hours, and the water that left the slope (mm)."""
    once, first = _euler(s, rain, p, dt)
    t, second = _euler(once, rain, p, dt)
    mean = (
        0.5 * (s[0] + t[0]),
        0.5 * (s[1] + t[1]),
        0.5 * (s[2] + t[2]),
        0.5 * (s[3] + t[3]),
        0.5 * (s[4] + t[4]),
        0.5 * (s[5] + t[5]),
    )
    return mean, 0.5 * (first + second)


@njit(cache=True)
def steps_per_hour(p: Floats) -> int:
    """At least four, and so many that no tank loses more than a quarter in one step."""
    fastest = 1.0
    for t in p:
        fastest = max(fastest, t[0] + t[1] + t[2], t[3] + t[4] + t[5])
    return int(np.ceil(4 * fastest))


@njit(cache=True)
def _simulate(parameters: Floats, rain_mm: Floats) -> tuple[Floats, Floats]:
    p = _unpack(parameters)
    steps = steps_per_hour(parameters)
    storage = np.empty((len(rain_mm), 6))
    outflow = np.zeros(len(rain_mm))
    state = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for hour in range(len(rain_mm)):
        for _ in range(steps):
            state, left = _step(state, rain_mm[hour], p, 1 / steps)
            outflow[hour] += left
        for tank in range(6):
            storage[hour, tank] = state[tank]
    return storage, outflow


@njit(cache=True)
def _step_levels(
    old: Floats, new: Floats, totals_mm: Floats, share: float, p: Tanks, dt: float
) -> None:
    for i in range(len(totals_mm)):
        state = (old[0, i], old[1, i], old[2, i], old[3, i], old[4, i], old[5, i])
        s, _ = _step(state, share * totals_mm[i], p, dt)
        new[0, i], new[1, i], new[2, i], new[3, i], new[4, i], new[5, i] = s


@njit(cache=True)
def _any_rising(old: Floats, new: Floats) -> bool:
    for tank in range(6):
        for i in range(old.shape[1]):
            if new[tank, i] > old[tank, i]:
                return True
    return False


@njit(cache=True)
def _peak_storage(
    parameters: Floats,
    positions: NDArray[np.int64],
    storm: Floats,
    totals_mm: Floats,
    refinement: int,
) -> Floats:
    peaks = np.zeros((len(parameters), len(totals_mm)))
    for slope in range(len(parameters)):
        p = _unpack(parameters[slope])
        steps = steps_per_hour(parameters[slope]) * refinement
        old, new = np.zeros((6, len(totals_mm))), np.zeros((6, len(totals_mm)))
        peak = peaks[slope]
        for hour in range(len(storm) + LONGEST_WAIT_HOURS):
            share = storm[hour] if hour < len(storm) else 0.0
            for _ in range(steps):
                old, new = new, old
                _step_levels(old, new, totals_mm, share, p, 1 / steps)
                watched = new[positions[slope]]
                for i in range(len(peak)):
                    peak[i] = max(peak[i], watched[i])
            # Without rain, once no tank is rising none can rise again.
            if hour >= len(storm) and not _any_rising(old, new):
                break
    return peaks
