"""Loss if an asset were weaker or stronger than its model says.

A strength e^x times as great meets the hazard as the model's own strength meets one that is e^x
times as weak. So the stored loss serves for every shift x, and no Monte Carlo is repeated.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from georisk.core.arrays import Flags, Floats
from georisk.core.rows import AS_IS
from georisk.loss.curves import Loss
from georisk.loss.integrate import SiteCurves
from georisk.loss.standing import SurvivalRecord, mean_having_stood
from georisk.loss.years import Name, courses_since, names_in, positions_of, with_lives

_POSITIVE_SHIFTS = np.array([0.15, 0.35, 0.6, 0.9, 1.3, 1.9, 3.0])
SHIFTS = np.concatenate([-_POSITIVE_SHIFTS[::-1], [0], _POSITIVE_SHIFTS])  # where loss is found
AS_MODELLED = len(_POSITIVE_SHIFTS)  # the position of 0 among them


class Horizon(NamedTuple):
    """How the losses of the years are added up."""

    discounts: Floats  # [year]
    effects: Mapping[Name, Floats]  # by year, of the works that age
    life_yen: float | None


class LossesByShift(NamedTuple):
    """Each row's loss at each of the `SHIFTS`, [row, shift]."""

    annual_yen: Floats
    horizon_yen: Floats  # discounted, and with lives at their price


def losses_by_shift(
    table: pa.Table, loss: Loss, hazard: SiteCurves, horizon: Horizon
) -> LossesByShift:
    """Return the losses by shift for a stored table, whose `loss` has one scramble: the mean.

    The years of an asset that has stood are added one by one, if it has an option.
    """
    record = SurvivalRecord.of(table, loss)
    names = names_in(table) if record else []
    first_alike = hazard.first_alike()
    annual_yen, horizon_yen = np.empty((2, len(table), len(SHIFTS)))
    for column, shift in enumerate(SHIFTS):
        shifted_hazard = replace(hazard, log_scale=hazard.log_scale - shift)
        annual = shifted_hazard.quadrature(loss.levels, 1, first_alike)
        site_loss = loss
        if record:
            site_loss = mean_having_stood(loss, record.failure_since(annual.weights))
        yen = annual_yen[:, column] = annual.mean(site_loss.mean_yen)[:, 0]
        if horizon.life_yen:
            yen = with_lives(yen, annual.mean_of_one(site_loss.deaths), horizon.life_yen)
        horizon_yen[:, column] = yen * horizon.discounts.sum()
        if record:
            courses = courses_since(
                names, site_loss, annual.weights, record, horizon.effects, len(horizon.discounts)
            )
            for row, course in courses.items():
                yearly_yen = with_lives(course.loss_yen, course.deaths, horizon.life_yen)
                horizon_yen[row, column] = (horizon.discounts * yearly_yen).sum()
    return LossesByShift(annual_yen, horizon_yen)


def age_works(horizon_yen: Floats, rows: pd.DataFrame, has_stood: Flags, horizon: Horizon) -> None:
    """Raise the losses over the horizon of the works that age, in place.

    This needs all rows at once, as an option may lie in another shard than its asset. The rows
    that have stood were aged year by year in `losses_by_shift`.
    """
    if not horizon.effects:
        return
    positions = positions_of(rows)
    for (asset_id, option), effect in horizon.effects.items():
        row = positions.get((asset_id, option))
        if row is not None and not has_stood[row]:
            as_is_yen = horizon_yen[positions[asset_id, AS_IS]]
            mean_effect = np.average(effect, weights=horizon.discounts)
            horizon_yen[row] = as_is_yen - (as_is_yen - horizon_yen[row]) * mean_effect
