"""Any other asset, from the user's own lognormal or tabulated fragility curves."""

from georisk.core.arrays import Floats as Floats
from georisk.core.chart import Text
from georisk.core.measures import LEVELS as LEVELS
from georisk.core.measures import UNITS as UNITS
from georisk.core.problems import InputError as InputError
from georisk.core.problems import Problems as Problems
from georisk.core.problems import suggestion as suggestion
from georisk.core.rows import as_it_stands as as_it_stands
from georisk.core.settings import Settings
from georisk.loss.fragility import Fragility as Fragility
from georisk.loss.fragility import encode_ladders as encode_ladders
from georisk.loss.fragility import lognormal as lognormal
from georisk.models.general import fragility, inputs, prepare
from georisk.models.kind import AssetKind, Extras
from georisk.models.kind import Context as Context
from georisk.models.kind import Job as Job
from georisk.tables.table import Column as Column
from georisk.tables.table import read_table as read_table

KIND = AssetKind(
    name="general",
    label=Text("Other asset", "その他の施設"),
    # The fragilities table sets the next three for each row.
    measure="pga",
    ladders=(("damage",),),
    failure=("damage",),
    columns=inputs.COLUMNS,
    value="required",
    settings=Settings,
    prepare=prepare.prepare,
    fragility=fragility.fragility,
    fragility_columns=("curves", "capacity_factor"),
    tree=None,
    extras=Extras(
        inputs={"fragilities": "the fragility curves and loss ratios of `general` assets"},
        input_columns={"fragilities": inputs.CURVE_COLUMNS},
    ),
)
