"""Which rows an error rules out."""

from collections.abc import Iterable

import pandas as pd

from georisk.core.frames import is_in
from georisk.core.problems import Problem
from georisk.models.kind import AS_IS


def skipped(rows: pd.DataFrame, errors: Iterable[Problem]) -> pd.Series:
    """An error in an option rules out that option; one in an asset, the asset and its options."""
    named = {(error.asset_id, error.option) for error in errors if error.asset_id}
    out = is_in(rows["asset_id"], [asset for asset, option in named if option in (None, AS_IS)])
    if named:
        pairs = zip(rows["asset_id"].tolist(), rows["option"].tolist(), strict=True)
        out |= pd.Series([pair in named for pair in pairs], index=rows.index, dtype=bool)
    return out


def without_echoes(problems: Iterable[Problem]) -> list[Problem]:
    """An option copies its asset's row, and so repeats that row's problems. Keep the original."""
    found = list(problems)
    original = {(p.asset_id, p.column, p.message) for p in found if p.option == AS_IS}
    return [
        p
        for p in found
        if p.option in (None, AS_IS) or (p.asset_id, p.column, p.message) not in original
    ]
