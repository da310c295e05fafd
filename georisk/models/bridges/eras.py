"""How modern a bridge is: by the code that it was designed to, and by any retrofit since."""

import numpy as np
import pandas as pd

from georisk.core.arrays import Indices
from georisk.core.language import Message, Phrase
from georisk.core.problems import Problems
from georisk.models.bridges.inputs import BridgeSettings
from georisk.models.retrofit import FULL, PARTIAL, current_status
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

    # A stated retrofit meets the present code. One known only by its year meets that year's.
    work_year = rows["retrofit_year"].where(rows["retrofit"].isna())
    work_year = work_year.mask(rows["retrofit"].isin([PARTIAL, FULL]), np.inf)
    rows["retrofit"] = rows["retrofit"].mask(rows["retrofit"].isna() & work_year.notna(), FULL)
    _warn_of_unlikely_codes(rows, starts, problems)
    rows["design_year"] = rows["design_year"].fillna(rows["built_year"])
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
    """Settle `retrofit` and `retrofit_year`, and mark the bridges that have neither."""
    is_too_early = rows["retrofit_year"] < rows["built_year"]
    problems.warn_at(
        rows[is_too_early],
        "retrofit_year",
        Message("retrofit-before-built", "is before built_year, and is not used"),
    )
    rows = rows.assign(retrofit_year=rows["retrofit_year"].mask(is_too_early))
    rows["retrofit"] = current_status(rows, "retrofit_year")
    as_built = Assumption("retrofit_year", Phrase("none: as it was built"), "assumption")
    return assume(rows, rows["retrofit"].isna() & rows["retrofit_year"].isna(), as_built)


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
            "a bridge built in {built_year:.0f} is ranked as designed in {design_year:.0f}; check "
            "both, and correct the wrong one with `join`",
            built_year=row["built_year"],
            design_year=row["design_year"],
        ),
    )
