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
_IN_PLACE_OF_OTHERS = "jra2017"


def with_code_errors(rows: pd.DataFrame) -> pd.DataFrame:
    """Bias and scatter together, less what `cov` counts: resistance goes about with √N."""
    codes = rows["code"].replace("jra2012", "jra2002")
    codes = codes.where(codes.isin(MEASURED), _IN_PLACE_OF_OTHERS)
    rows = rows.assign(**{MODEL_LOG_SD: np.nan})
    for code in codes.unique():
        bias, scatter = MEASURED[code]
        log_sd = np.sqrt(np.log(bias) ** 2 + (scatter**2 - (rows["cov"] / 2) ** 2).clip(lower=0))
        source = Phrase("adds to capacity_log_sd; measured on Japanese case histories")
        assumption = Assumption(MODEL_LOG_SD, f"{code}: F50 {bias:g}, s {scatter:g}", source)
        rows = assume(rows, (codes == code) & rows["capacity_log_sd"].isna(), assumption, log_sd)
    return rows
