"""Buildings: by their seismic index Is, or else by structure and year."""

from pathlib import Path

import numpy as np
import pandas as pd

from georisk.core.chart import Text
from georisk.loss.fragility import Fragility
from georisk.models import values
from georisk.models.buildings import classes
from georisk.models.buildings.columns import COLUMNS
from georisk.models.buildings.prepare import prepare
from georisk.models.buildings.seismic_index import damage_probability, weak_is
from georisk.models.buildings.settings import BuildingSettings
from georisk.models.kind import AssetKind, Extras, Job


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    motion_log_sd, is_value = job.settings.motion_log_sd, rows["is_used"].to_numpy()
    # A class's curve holds its members' spread already, so only the motion's scatter weakens it.
    weakness = weak_is(np.ones(1), motion_log_sd, np.zeros(1))
    classed = np.isnan(is_value)
    by_class = [
        classes.collapse_probability(levels, rows[classed])
        for levels in (job.levels, job.levels / weakness)
    ]
    if job.states == classes.STATES:
        mean, weak = by_class
    else:
        is_90 = weak_is(is_value, motion_log_sd, rows["capacity_log_sd"].to_numpy())
        mean, weak = (damage_probability(job.levels, index) for index in (is_value, is_90))
        mean[classed], weak[classed] = (curves[:, [0, 0, 1]] for curves in by_class)
    return Fragility(probability=mean[:, None], weak_probability=weak)


KIND = AssetKind(
    name="buildings",
    label=Text("Building", "建物"),
    measure="pgv",
    ladders=(("minor", "moderate", "severe"),),
    failure=("severe",),
    columns=COLUMNS,
    value="estimated",
    settings=BuildingSettings,
    prepare=prepare,
    fragility=fragility,
    fragility_columns=("is_used", "capacity_log_sd", *classes.PARAMETERS),
    tree=Path(__file__).with_name("tree.toml"),
    extras=Extras(
        inputs={
            "building_classes": "curves by structure and year, in place of ours",
            **values.INPUT,
        },
        input_columns={
            "building_classes": classes.CLASS_COLUMNS,
            "unit_costs": values.COST_COLUMNS,
        },
        surveyed_columns=("is_value", "retrofitted_is_value"),
        list_words="学校|住宅|団地|庁舎|建物|建築|棟|館|センター|building|school|housing",
        least_columns=("structure", "built_year", "floor_area_m2", "use"),
        state_labels={
            "minor": Text("minor", "小破"),
            "moderate": Text("moderate", "中破"),
            "severe": Text("severe", "大破"),
            "half_collapse": Text("half collapse", "半壊"),
            "total_collapse": Text("total collapse", "全壊"),
        },
    ),
)
