"""How far each design code was from the Japanese case histories of Cetin et al. (2018)."""

import numpy as np
import pandas as pd

from georisk.core.language import Phrase
from georisk.models.kind import MODEL_LOG_SD
from georisk.tables.assumed import Assumption, assume

# F50 and s of P(liquefaction) = Φ(ln(F50 / F_L) / s).
MEASURED = {
    "jra1990": (0.66, 0.66),
    "jra2002": (0.84, 0.38),
    "jra2017": (0.89, 0.40),
    "aij2019": (1.11, 0.28),
    "tokimatsu_yoshimi": (0.93, 0.25),
    "iwasaki_tatsuoka": (0.65, 0.61),
    "bi2014": (0.97, 0.31),
}
_SYNONYMS = {"jra2012": "jra2002"}
_STAND_IN = "jra2017"  # for a code that was not measured


def median_fl(code: str, code_bias: str) -> float:
    """Return the F_L at which ground is taken to liquefy: 1, or the code's measured F50."""
    code = _SYNONYMS.get(code, code)
    return MEASURED[code][0] if code_bias == "corrected" and code in MEASURED else 1.0


def with_code_errors(rows: pd.DataFrame, code_bias: str) -> pd.DataFrame:
    """Add `MODEL_LOG_SD` to the rows that state no `capacity_log_sd`.

    It is any bias left in the code and its scatter, less the scatter that `cov` counts already.
    """
    codes = rows["code"].replace(_SYNONYMS)
    is_corrected = codes.isin(MEASURED) & (code_bias == "corrected")
    codes = codes.where(codes.isin(MEASURED), _STAND_IN)
    rows = rows.assign(**{MODEL_LOG_SD: np.nan})
    sampled_log_sd = rows["cov"] / 2  # resistance goes about with √N
    for code in codes.unique():
        bias, scatter = MEASURED[code]
        unsampled_variance = (scatter**2 - sampled_log_sd**2).clip(lower=0)
        log_sd = np.sqrt(~is_corrected * np.log(bias) ** 2 + unsampled_variance)
        source = Phrase("adds to capacity_log_sd; measured on Japanese case histories")
        assumption = Assumption(MODEL_LOG_SD, f"{code}: F50 {bias:g}, s {scatter:g}", source)
        rows = assume(rows, (codes == code) & rows["capacity_log_sd"].isna(), assumption, log_sd)
    return rows
