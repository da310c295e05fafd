"""How modern a bridge is: by the code that it was designed to, and by any retrofit since."""

import numpy as np
import pandas as pd

from georisk.core.arrays import Indices
from georisk.core.language import Message, Phrase
from georisk.core.problems import Problems
from georisk.models.bridges.inputs import BridgeSettings
from georisk.models.retrofit import FULL, NONE, PARTIAL
from georisk.tables.assumed import Assumption, assume

_LONGEST_WAIT_YEARS = 20  # assumed: from a code's year until a bridge designed to it is finished
_SAME_IN_EVERY_ERA = ("culvert", "single_span")


def with_eras(rows: pd.DataFrame, settings: BridgeSettings, problems: Problems) -> pd.DataFrame:
    """Add `era`, and how far each bridge lies from Hazus's conventional class to its seismic one.

    That is `collapse_share` for collapse, and `seismic_share` for the lighter states.
    """
    starts = sorted(settings.eras)
    names = [f"before {starts[0]}" if starts else "any", *(f"from {year}" for year in starts)]
    shares = np.array([0, *(settings.eras[year] for year in starts)])
    rows = _with_retrofits(rows, problems)
    _warn_of_unlikely_codes(rows, starts, problems)
    rows["design_year"] = rows["design_year"].fillna(rows["built_year"])

    # A work of no stated year is taken to meet the present code.
    is_undated = rows["retrofit"].isin([PARTIAL, FULL]) & rows["retrofit_year"].isna()
    work_year = rows["retrofit_year"].mask(is_undated, np.inf).where(rows["retrofit"] != NONE)
    designed = _era(rows["design_year"], starts)
    strengthened = _era(np.fmax(rows["design_year"], work_year), starts)
    era = np.where(rows["retrofit"] == PARTIAL, designed, strengthened)
    return rows.assign(
        era=np.array(names, dtype=object)[era],
        seismic_share=shares[era],
        collapse_share=shares[strengthened],
    )


def _era(years: pd.Series, starts: list[int]) -> Indices:
    return np.asarray(np.searchsorted(starts, years, "right"))


def _with_retrofits(rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Fill a blank `retrofit` from `retrofit_year`, and mark the rest as taken to be as built."""
    is_too_early = rows["retrofit_year"] < rows["built_year"]
    problems.warn_at(
        rows[is_too_early],
        "retrofit_year",
        Message("retrofit-before-built", "is before built_year, and is not used"),
    )
    rows = rows.assign(retrofit_year=rows["retrofit_year"].mask(is_too_early))
    is_dated = rows["retrofit"].isna() & rows["retrofit_year"].notna()
    rows["retrofit"] = rows["retrofit"].mask(is_dated, FULL)
    as_built = Assumption("retrofit_year", Phrase("none: as it was built"), "assumption")
    return assume(rows, rows["retrofit"].isna(), as_built)


def _warn_of_unlikely_codes(rows: pd.DataFrame, starts: list[int], problems: Problems) -> None:
    """Warn where a bridge can hardly have been built to its code, if that changes its strength."""
    wait_years = rows["built_year"] - rows["design_year"]
    is_unlikely = (wait_years < 0) | (wait_years > _LONGEST_WAIT_YEARS)
    changes_era = _era(rows["design_year"], starts) != _era(rows["built_year"], starts)
    has_effect = ~rows["bridge_class"].isin(_SAME_IN_EVERY_ERA) & (rows["retrofit"] != FULL)
    problems.warn_at(
        rows[is_unlikely & changes_era & has_effect],
        "design_year",
        lambda row: Message(
            "design-year-unlikely",
            "a bridge built in {built_year:.0f} is ranked by a code of {design_year:.0f}; check "
            "both, and correct the wrong one with `join`",
            built_year=row["built_year"],
            design_year=row["design_year"],
        ),
    )
