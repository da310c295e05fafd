"""Reinforced-concrete bridge piers (Takazawa, Yoshikawa and Shizuma)."""

from pathlib import Path

from georisk.core.arrays import Floats as Floats
from georisk.core.chart import Text
from georisk.core.measures import GRAVITY_GAL as GRAVITY_GAL
from georisk.core.problems import Problems as Problems
from georisk.core.rows import AS_IS as AS_IS
from georisk.core.schema import NUMBER as NUMBER
from georisk.core.schema import TEXT as TEXT
from georisk.core.schema import TableSchema as TableSchema
from georisk.core.settings import Settings as Settings
from georisk.loss.fragility import Fragility as Fragility
from georisk.loss.fragility import lognormal as lognormal
from georisk.loss.fragility import state_names as state_names
from georisk.models.kind import AssetKind, Extras
from georisk.models.kind import Context as Context
from georisk.models.kind import Job as Job
from georisk.models.piers import fragility, inputs, prepare
from georisk.tables.columns import Column as Column

KIND = AssetKind(
    name="piers",
    label=Text("Bridge pier", "橋脚"),
    measure="pga",
    ladders=inputs.LADDERS,
    failure=("foundation", "shear", "ultimate"),
    columns=inputs.COLUMNS,
    value="required",
    settings=inputs.PierSettings,
    prepare=prepare.prepare,
    fragility=fragility.fragility,
    fragility_columns=fragility.MEDIANS,
    tree=Path(__file__).with_name("tree.toml"),
    extras=Extras(
        surveyed_columns=prepare.SURVEYED_COLUMNS,
        list_words="橋脚|pier",
        tables=(prepare.MEDIANS_TABLE,),
        state_labels=inputs.LABELS,
    ),
)
