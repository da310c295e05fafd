"""Loss if an asset were weaker or stronger than its model says.

A strength e^x times as great meets the hazard as the model's own strength meets one that is e^x
times as weak. So the stored loss serves for every x, and no Monte Carlo is repeated.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from georisk.core.arrays import Floats
from georisk.loss.curves import read_loss
from georisk.loss.integrate import SiteCurves
from georisk.loss.standing import Record, having_stood, rows_as_is
from georisk.loss.years import Name, courses_since, with_lives

_STEPS = np.array([0.15, 0.35, 0.6, 0.9, 1.3, 1.9, 3.0])
SHIFTS = np.concatenate([-_STEPS[::-1], [0], _STEPS])  # the x at which loss is worked out
AS_MODELLED = len(_STEPS)  # the place of 0 among them


class Horizon(NamedTuple):
    """How the years are added up."""

    discounts: Floats  # [year]
    effects: Mapping[Name, Floats]  # by year, of the works that age
    life_yen: float | None


def shifted_losses(
    table: pa.Table, names: list[Name], hazard: SiteCurves, horizon: Horizon
) -> tuple[Floats, Floats]:
    """[row, shift]: the annual loss, and the discounted loss with lives over the horizon.

    The second is right only for assets that have an option.
    """
    loss, record = read_loss(table), Record.of(table)
    loss = replace(loss, mean_yen=loss.mean_yen.mean(axis=1, keepdims=True))
    annual_yen, horizon_yen = np.empty((2, len(names), len(SHIFTS)))
    as_is, discounts = rows_as_is(table), horizon.discounts
    effect_years = np.full(len(names), discounts.sum())
    for row, name in enumerate(names):
        if name in horizon.effects:
            effect_years[row] = (discounts * horizon.effects[name]).sum()
    for place, shift in enumerate(SHIFTS):
        here, own = replace(hazard, log_scale=hazard.log_scale - shift), loss
        if record:
            exceeded = here.weights(loss.levels, 1)
            own = having_stood(loss, record.failure_since(loss.failure, exceeded))
        counts_lives = horizon.life_yen is not None
        curves = np.hstack([own.mean_yen, own.deaths[:, None]]) if counts_lives else own.mean_yen
        annual = here.mean(loss.levels, curves)
        annual_yen[:, place] = annual[:, 0]
        priced = with_lives(annual[:, 0], annual[:, -1], horizon.life_yen)
        avoided = priced[as_is] - priced
        horizon_yen[:, place] = priced[as_is] * discounts.sum() - avoided * effect_years
        if record:
            courses = courses_since(names, own, exceeded, record, horizon.effects, len(discounts))
            for row, name in enumerate(names):
                if (course := courses.get(name)) is None:
                    continue
                yearly = with_lives(course.loss_yen, course.deaths, horizon.life_yen)
                horizon_yen[row, place] = (discounts * yearly).sum()
    return annual_yen, horizon_yen
