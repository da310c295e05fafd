"""Loss if an asset were weaker or stronger than its model says.

A strength e^x times as great meets the hazard as the model's own strength meets one that is e^x
times as weak. So the stored loss serves for every x, and no Monte Carlo is repeated.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from georisk.core.arrays import Flags, Floats
from georisk.core.rows import AS_IS
from georisk.loss.curves import YEARS_STOOD, read_loss
from georisk.loss.integrate import SiteCurves
from georisk.loss.standing import Record, having_stood
from georisk.loss.years import Name, courses_since, names_in, positions_of, with_lives

_STEPS = np.array([0.15, 0.35, 0.6, 0.9, 1.3, 1.9, 3.0])
SHIFTS = np.concatenate([-_STEPS[::-1], [0], _STEPS])  # the x at which loss is worked out
AS_MODELLED = len(_STEPS)  # the place of 0 among them
_READ = ("asset_id", "option", "reference_yen", "mean_yen", "failure", "deaths", YEARS_STOOD)


class Horizon(NamedTuple):
    """How the years are added up."""

    discounts: Floats  # [year]
    effects: Mapping[Name, Floats]  # by year, of the works that age
    life_yen: float | None


def age_works(horizon_yen: Floats, rows: pd.DataFrame, has_stood: Flags, horizon: Horizon) -> None:
    """Of all shards together, as an option may lie in another than its asset."""
    position = positions_of(rows) if horizon.effects else {}
    for name, effect in horizon.effects.items():
        if (row := position.get(name)) is not None and not has_stood[row]:
            as_is = horizon_yen[position[name[0], AS_IS]]
            left = np.average(effect, weights=horizon.discounts)
            horizon_yen[row] = as_is - (as_is - horizon_yen[row]) * left


def losses_by_shift(table: pa.Table, hazard: SiteCurves, horizon: Horizon) -> tuple[Floats, Floats]:
    """[row, shift]: the annual loss, and the discounted loss with lives over the horizon.

    The years of an asset that has stood are added one by one, if it has an option.
    """
    names = names_in(table)
    loss, record = (
        read_loss(table.select([c for c in _READ if c in table.column_names])),
        Record.of(table),
    )
    loss = replace(loss, mean_yen=loss.mean_yen.mean(axis=1, keepdims=True))
    annual_yen, horizon_yen = np.empty((2, len(names), len(SHIFTS)))
    discounts = horizon.discounts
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
        horizon_yen[:, place] = priced * discounts.sum()
        if record:
            courses = courses_since(names, own, exceeded, record, horizon.effects, len(discounts))
            for row, name in enumerate(names):
                if (course := courses.get(name)) is None:
                    continue
                yearly = with_lives(course.loss_yen, course.deaths, horizon.life_yen)
                horizon_yen[row, place] = (discounts * yearly).sum()
    return annual_yen, horizon_yen
