"""Gather from the reading stages what was read and what was assumed."""

import pandas as pd

from georisk.core.rows import AS_IS
from georisk.stages.inputs import Inputs
from georisk.stages.run import Run
from georisk.study.disclosure import (
    ASSUMPTIONS,
    COLUMN_USES,
    COLUMNS,
    REGISTERS,
    assumptions_table,
    columns_table,
    registers_table,
)
from georisk.tables.assumed import ASSUMED

DISCLOSED = (COLUMNS, ASSUMPTIONS, REGISTERS)
_DESCRIBING = ("asset_id", "option", "source_file", "alike")


def disclosure(run: Run, inputs: Inputs) -> dict[str, pd.DataFrame]:
    """Each of `DISCLOSED` by name."""
    stored = (entry for entry in inputs.entries if COLUMN_USES.name in entry.hashes)
    frames = [run.store.frame(entry, COLUMN_USES.name) for entry in stored]
    uses = pd.concat([COLUMN_USES.empty(), *frames], ignore_index=True)
    assets = {}
    for kind in inputs.kinds:
        table = run.store.arrow(inputs.assets[kind], "rows")
        marks = [name for name in table.column_names if name.startswith(ASSUMED)]
        rows = inputs.usable(table.select([*_DESCRIBING, *marks]).to_pandas())
        assets[kind] = rows[rows["option"] == AS_IS]
    return {
        "columns": columns_table(uses),
        "assumptions": assumptions_table(assets, uses),
        "registers": registers_table(assets),
    }
