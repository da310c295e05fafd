"""Buildings that are alike share one calculation of their curves."""

import numpy as np
import pandas as pd

from georisk.core.measures import LEVELS
from georisk.models.buildings import classes, states
from georisk.models.buildings.fragility import FRAGILITY_COLUMNS, fragility
from georisk.models.buildings.inputs import BuildingSettings
from georisk.models.kind import Job


def test_each_building_gets_the_curves_that_it_has_alone():
    surveyed = {"is_used": 0.5, "is_log_sd": 0.24, "is_distributed": False}
    of_class = dict(zip(classes.PARAMETERS, (4.8, 0.5, 5.3, 0.6), strict=True))
    buildings = [
        surveyed,
        surveyed | {"is_used": np.nan} | of_class,
        surveyed | {"is_used": 0.3},
        surveyed | {"is_log_sd": 0.5},
        surveyed | {"is_distributed": True},
        surveyed,
    ]
    rows = pd.DataFrame(buildings, columns=FRAGILITY_COLUMNS)
    job = Job("pgv", LEVELS["pgv"], states.THREE, 1024, 0, BuildingSettings())
    together = fragility(rows, job)
    for position in range(len(rows)):
        alone = fragility(rows.iloc[[position]], job)
        assert np.array_equal(together.probability[position], alone.probability[0])
        assert np.array_equal(together.weak_probability[position], alone.weak_probability[0])
