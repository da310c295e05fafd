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
    """Return the storage [hour, tank] after each hour, from empty, and each hour's outflow."""
    return _simulate(_for_each_tank(parameters[None])[0], rain_mm)


def peak_storage(
    parameters: Floats,
    positions: NDArray[np.int64],
    storm: Floats,
    totals_mm: Floats,
    refinement: int,
) -> Floats:
    """Return the most [slope, total] that each slope's ground tank at `positions` holds.

    `storm` is each hour's share of the total. `refinement` divides the time step.
    """
    return _peak_storage(_for_each_tank(parameters), positions, storm, totals_mm, refinement)


def _for_each_tank(parameters: Floats) -> Floats:
    """Return [slope, tank, parameter]. One set may serve all three; evaporation defaults to 0."""
    stated = parameters.reshape(len(parameters), -1, parameters.shape[-1])
    complete = np.zeros((len(parameters), 3, PARAMETERS))
    complete[:, :, : stated.shape[-1]] = stated
    return complete


@njit(cache=True, inline="always")
def _as_tuple(p: Floats) -> Parameters:
    return p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], p[8], p[9]


@njit(cache=True, inline="always")
def _as_tuples(parameters: Floats) -> Tanks:
    """Return the parameters as tuples, which the compiler can hold in registers."""
    return _as_tuple(parameters[0]), _as_tuple(parameters[1]), _as_tuple(parameters[2])


@njit(cache=True, inline="always")
def _above(storage: float, outlet: float) -> float:
    return storage - outlet if storage > outlet else 0.0


@njit(cache=True, inline="always")
def _two_stage_step(
    ground: float,
    surface: float,
    into_ground: float,
    into_surface: float,
    parameters: Parameters,
    dt: float,
) -> tuple[float, float, float, float, float]:
    """Return a two-stage tank's storages after an Euler step, its two outflows, and its loss."""
    runoff, overflow, infiltration, seepage, baseflow, drain = parameters[:6]
    runoff_mm, overflow_mm, seepage_mm, evaporation = parameters[6:]
    running = runoff * _above(surface, runoff_mm) + overflow * _above(surface, overflow_mm)
    sinking = infiltration * surface
    seeping = seepage * _above(ground, seepage_mm) + baseflow * ground
    new_ground = ground + dt * (into_ground + sinking - seeping - drain * ground)
    before_drying = surface + dt * (into_surface - running - sinking)
    new_surface = _above(before_drying, dt * evaporation)
    lost = dt * drain * ground + before_drying - new_surface
    return new_ground, new_surface, seeping, running, lost


@njit(cache=True, inline="always")
def _euler_step(state: State, rain: float, tanks: Tanks, dt: float) -> tuple[State, float]:
    ground0, surface0, seeping, running, lost0 = _two_stage_step(
        state[0], state[3], 0.0, rain, tanks[0], dt
    )
    ground1, surface1, seeping, running, lost1 = _two_stage_step(
        state[1], state[4], seeping, rain + running, tanks[1], dt
    )
    ground2, surface2, seeping, running, lost2 = _two_stage_step(
        state[2], state[5], seeping, rain + running, tanks[2], dt
    )
    outflow = dt * (seeping + running) + lost0 + lost1 + lost2
    return (ground0, ground1, ground2, surface0, surface1, surface2), outflow


@njit(cache=True, inline="always")
def _heun_step(state: State, rain: float, tanks: Tanks, dt: float) -> tuple[State, float]:
    """Return the state after `dt` hours, and the water that left the slope (mm)."""
    once, first_outflow = _euler_step(state, rain, tanks, dt)
    twice, second_outflow = _euler_step(once, rain, tanks, dt)
    mean = (
        0.5 * (state[0] + twice[0]),
        0.5 * (state[1] + twice[1]),
        0.5 * (state[2] + twice[2]),
        0.5 * (state[3] + twice[3]),
        0.5 * (state[4] + twice[4]),
        0.5 * (state[5] + twice[5]),
    )
    return mean, 0.5 * (first_outflow + second_outflow)


@njit(cache=True)
def steps_per_hour(parameters: Floats) -> int:
    """Return at least four, and so many that no tank loses more than a quarter in one step."""
    fastest_per_h = 1.0
    for rates in parameters:
        surface_per_h = rates[0] + rates[1] + rates[2]
        ground_per_h = rates[3] + rates[4] + rates[5]
        fastest_per_h = max(fastest_per_h, surface_per_h, ground_per_h)
    return int(np.ceil(4 * fastest_per_h))


@njit(cache=True, nogil=True)
def _simulate(parameters: Floats, rain_mm: Floats) -> tuple[Floats, Floats]:
    tanks = _as_tuples(parameters)
    steps = steps_per_hour(parameters)
    storage = np.empty((len(rain_mm), 6))
    outflow = np.zeros(len(rain_mm))
    state = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for hour in range(len(rain_mm)):
        for _ in range(steps):
            state, step_outflow = _heun_step(state, rain_mm[hour], tanks, 1 / steps)
            outflow[hour] += step_outflow
        for tank in range(6):
            storage[hour, tank] = state[tank]
    return storage, outflow


@njit(cache=True)
def _step_every_total(
    old: Floats, new: Floats, totals_mm: Floats, share: float, tanks: Tanks, dt: float
) -> None:
    """Advance the storages [tank, total] from `old` into `new`."""
    for i in range(len(totals_mm)):
        state = (old[0, i], old[1, i], old[2, i], old[3, i], old[4, i], old[5, i])
        state, _ = _heun_step(state, share * totals_mm[i], tanks, dt)
        new[0, i], new[1, i], new[2, i], new[3, i], new[4, i], new[5, i] = state


@njit(cache=True)
def _any_rising(old: Floats, new: Floats) -> bool:
    for tank in range(6):
        for i in range(old.shape[1]):
            if new[tank, i] > old[tank, i]:
                return True
    return False


@njit(cache=True, nogil=True)
def _peak_storage(
    parameters: Floats,
    positions: NDArray[np.int64],
    storm: Floats,
    totals_mm: Floats,
    refinement: int,
) -> Floats:
    peaks = np.zeros((len(parameters), len(totals_mm)))
    for slope in range(len(parameters)):
        tanks = _as_tuples(parameters[slope])
        steps = steps_per_hour(parameters[slope]) * refinement
        old, new = np.zeros((6, len(totals_mm))), np.zeros((6, len(totals_mm)))
        peak = peaks[slope]
        for hour in range(len(storm) + LONGEST_WAIT_HOURS):
            share = storm[hour] if hour < len(storm) else 0.0
            for _ in range(steps):
                old, new = new, old
                _step_every_total(old, new, totals_mm, share, tanks, 1 / steps)
                storage = new[positions[slope]]
                for i in range(len(peak)):
                    peak[i] = max(peak[i], storage[i])
            # Without rain, once no tank is rising none can rise again.
            if hour >= len(storm) and not _any_rising(old, new):
                break
    return peaks
