"""Buildings by structure and year, from the damage in Kobe 1995 (Murao and Yamazaki 2000)."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Phrase
from georisk.loss.fragility import lognormal
from georisk.models.buildings.inputs import STRUCTURES
from georisk.models.constants import SOURCE, constants
from georisk.models.kind import Context
from georisk.models.retrofit import FULL, PARTIAL
from georisk.tables.assumed import Assumption, assume
from georisk.tables.columns import Column

CLASSES = Path(__file__).with_name("building_classes.csv")
PARAMETERS = ("half_log_median", "half_log_sd", "total_log_median", "total_log_sd")
CEILINGS = "class_ceilings"
NEW_CODE_YEAR = 1982  # the first of Murao and Yamazaki's classes under the code of June 1981
_MASONRY_AS_WOOD = Assumption(
    "structure",
    Phrase("wood, the weakest, for masonry and concrete block"),
    Phrase("assumption: they have no curves in `building_classes`"),
)


def _curve_columns(state: str, words: str) -> tuple[Column, Column]:
    return (
        Column(f"{state}_log_median", f"λ of {words}, in ln cm/s", required=True, above=1, below=8),
        Column(f"{state}_log_sd", "its ζ", required=True, at_least=0.05, at_most=2),
    )


CLASS_COLUMNS = (
    Column("structure", "of the class", "text", required=True, choices=STRUCTURES),
    Column("from_year", "its first year; 0 for the oldest", "integer", required=True, at_least=0),
    *_curve_columns("half", "half collapse or worse"),
    *_curve_columns("total", "total collapse"),
    SOURCE,
)


def class_year(rows: pd.DataFrame, old_code_year: int) -> pd.Series:
    """Return the year that picks the class. A seismic code or retrofit outranks the year built."""
    year, code = rows["built_year"], rows["seismic_code"].mask(rows["retrofit"] == FULL, "new")
    year = year.mask(code == "new", year.fillna(0).clip(lower=NEW_CODE_YEAR))
    return year.mask(code == "old", year.fillna(old_code_year).clip(upper=NEW_CODE_YEAR - 1))


def with_classes(
    rows: pd.DataFrame, classed: pd.Series, year: pd.Series, context: Context
) -> pd.DataFrame:
    """Return the rows with the `PARAMETERS` of their class, which are blank unless `classed`."""
    rows = rows.assign(**dict.fromkeys(PARAMETERS, np.nan))
    rows[CEILINGS] = pd.Series(index=rows.index, dtype="str")
    if not classed.any() and not context.inputs[CLASSES.stem]:
        return rows
    classes = constants(CLASSES, CLASS_COLUMNS, ["structure", "from_year"], context)
    classes = classes.sort_values("from_year")
    classes["until"] = classes.groupby("structure")["from_year"].shift(-1, fill_value=np.inf)
    structure = rows["structure"]
    if "masonry" not in set(classes["structure"]):
        is_masonry = classed & (structure == "masonry")
        rows = assume(rows, is_masonry, _MASONRY_AS_WOOD)
        structure = structure.mask(is_masonry, "wood")
    # A partial retrofit gives the new code's curve of total collapse, and leaves that of half.
    total_year = year.mask(rows["retrofit"] == PARTIAL, year.clip(lower=NEW_CODE_YEAR))
    for line in classes.itertuples():
        of_structure = classed & (structure == line.structure)
        members = of_structure & year.between(line.from_year, line.until, inclusive="left")
        rows.loc[members, list(PARAMETERS[:2])] = [line.half_log_median, line.half_log_sd]
        of_total = of_structure & total_year.between(line.from_year, line.until, inclusive="left")
        rows.loc[of_total, list(PARAMETERS[2:])] = [line.total_log_median, line.total_log_sd]
        years = f"from {line.from_year:.0f}" if line.from_year else f"before {line.until:.0f}"
        assumption = Assumption("is_value", f"the class of {line.structure} {years}", line.source)
        rows = assume(rows, members, assumption)
    if context.settings.classes == "ordered":
        keys = pd.DataFrame({"structure": structure, "half": year, "total": total_year})
        for key, index in keys[classed].groupby(list(keys)).groups.items():
            rows.loc[index, CEILINGS] = _ceilings(classes, *key)
    return rows


def _ceilings(classes: pd.DataFrame, structure: str, half_year: float, total_year: float) -> str:
    """Return as JSON what a class's curves of half and of total collapse must stay under.

    Each has the λ and ζ of the older classes, and whether the model of Is applies too.
    """
    ceilings = []
    for state, year in (("half", half_year), ("total", total_year)):
        older = classes[(classes["structure"] == structure) & (classes["until"] <= year)]
        curves = older[[f"{state}_log_median", f"{state}_log_sd"]].to_numpy().tolist()
        meets_code = year >= NEW_CODE_YEAR and structure not in ("wood", "masonry")
        ceilings.append({"older": curves, "meets_code": bool(meets_code)})
    return json.dumps(ceilings)


def collapse_probability(pgv_cm_s: Floats, parameters: Floats) -> Floats:
    """Return Φ((ln PGV − λ) / ζ) as [building, state, level], from each one's `PARAMETERS`."""
    half_log_median, half_log_sd, total_log_median, total_log_sd = parameters.T
    half = lognormal(pgv_cm_s, half_log_median, half_log_sd)
    total = lognormal(pgv_cm_s, total_log_median, total_log_sd)
    return np.stack([np.maximum(half, total), total], axis=1)  # far out, the two curves cross
