"""AVS30, the mean shear-wave velocity of the top 30 m: from N values, or from the landform."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.arrays import Flags, Floats
from georisk.core.language import Message
from georisk.core.problems import InputError, Problems, suggestion
from georisk.tables.files import SourceFile, StudyFiles
from georisk.tables.table import Column, read_table
from georisk.tables.text import plain

DEPTH_M = 30.0
SHORTEST_LOG_M = 10.0  # assumed: a shorter log says too little about the top 30 m
_VS_AT_ZERO_N_M_S = 50.0

COLUMNS = (
    Column(
        "landform",
        "estimates AVS30 where `arv` and `avs30_m_s` are blank: J-SHIS's landform number or "
        "Japanese name, or a name in `landform_table`",
        "text",
        aliases=("微地形区分",),
        overridden_by=("arv", "avs30_m_s"),
    ),
    Column(
        "elevation_m",
        "for `landform`",
        at_least=-200,
        at_most=4000,
        what="an elevation",
        needs="landform",
    ),
    Column(
        "ground_gradient",
        "for `landform`: tangent of the slope",
        at_least=0,
        at_most=5,
        needs="landform",
    ),
    Column(
        "mountain_distance_km",
        "for `landform`: to the nearest Tertiary or older mountain or hill",
        at_least=0,
        at_most=500,
        what="a distance",
        needs="landform",
    ),
    Column(
        "landform_table", "file of your own coefficients for `landform`", "text", needs="landform"
    ),
)

TABLE_COLUMNS = (
    Column("landform", "its name", "text", required=True),
    Column("c1", "log10 AVS30 = c1 + c2 log10 elevation", required=True, above=1, below=3.5),
    Column("c2", "see `c1`", required=True, at_least=-1, at_most=1),
)


class _Regression(NamedTuple):
    """A regression: log10 AVS30 is the constant, plus each coefficient times its column's log10."""

    constant: float
    elevation_m: float = 0
    ground_gradient: float = 0
    mountain_distance_km: float = 0


# Matsuoka, Wakamatsu, Fujimoto and Midorikawa (2005), by J-SHIS's number and names. The form is
# confirmed; the coefficients have not been checked against the publication. Mountains take the
# Tertiary value, the lower of the two.
_MATSUOKA_2005 = {
    name: _Regression(*coefficients)
    for names, coefficients in {
        "1 山地": (2.807,),
        "2 山麓地": (2.602,),
        "3 丘陵": (2.349, 0, 0.152),
        "4 火山地": (2.708,),
        "5 火山山麓地": (2.315, 0, 0.094),
        "6 火山性丘陵": (2.608,),
        "7 岩石台地": (2.546,),
        "8 砂礫質台地": (2.493, 0.072, 0.027, -0.164),
        "9 火山灰台地 ローム台地": (2.206, 0.093, 0.065),
        "10 谷底低地": (2.266, 0.144, 0.016, -0.113),
        "11 扇状地": (2.350, 0.085, 0.015),
        "12 自然堤防": (2.204, 0.100),
        "13 後背湿地": (2.190, 0.038, 0, -0.041),
        "14 旧河道 旧河道・旧池沼": (2.264,),
        "15 三角州・海岸低地": (2.317, 0, 0, -0.103),
        "16 砂州・砂礫州": (2.415,),
        "17 砂丘": (2.289,),
        "19 干拓地": (2.373, 0, 0, -0.124),
        "20 埋立地": (2.404, 0, 0, -0.139),
    }.items()
    for name in names.split()
}
_UNCONFIRMED = "Matsuoka et al. 2005, coefficients unconfirmed"


def shear_wave_velocity(n_value: Floats, cohesive: Flags) -> Floats:
    """Return Vs in m/s by the Specifications for Highway Bridges V, with N held within range."""
    clay_m_s = 100 * np.cbrt(np.clip(n_value, 1, 25))
    sand_m_s = 80 * np.cbrt(np.clip(n_value, 1, 50))
    return np.where(n_value < 1, _VS_AT_ZERO_N_M_S, np.where(cohesive, clay_m_s, sand_m_s))


def from_layers(layers: pd.DataFrame) -> pd.Series:
    """Return AVS30 by `borehole_id`. A log that ends above 30 m continues as its last layer."""
    is_last = ~layers["borehole_id"].duplicated(keep="last")
    bottom_m = layers["bottom_m"].clip(upper=DEPTH_M).mask(is_last, DEPTH_M)
    thickness_m = (bottom_m - layers["top_m"]).clip(lower=0)
    cohesive = layers["soil_class"].isin(["silt", "clay"]).to_numpy()
    travel_time_s = thickness_m / shear_wave_velocity(layers["n_value"].to_numpy(), cohesive)
    return DEPTH_M / travel_time_s.groupby(layers["borehole_id"]).sum()


def from_landform(rows: pd.DataFrame, files: StudyFiles, problems: Problems) -> pd.DataFrame:
    """Fill `avs30_m_s` and `avs30_source` where a row gives only the landform of its ground."""
    needs_estimate = rows["landform"].notna() & rows["arv"].isna() & rows["avs30_m_s"].isna()
    if not needs_estimate.any():
        return rows
    rows = rows.copy()
    for path, of_table in rows[needs_estimate].groupby(rows["landform_table"].fillna("")):
        try:
            regressions = _read_regressions(files.file(path)) if path else _MATSUOKA_2005
        except InputError as error:
            problems.error_at(of_table, "landform_table", error.as_message())
            continue
        if not path:
            problems.warn(
                Message(
                    "landform-unconfirmed",
                    "AVS30 from the landform follows {unconfirmed}; check them against the "
                    "publication, or give your own in `landform_table`",
                    unconfirmed=_UNCONFIRMED,
                ),
                column="landform",
            )
        for name, of_landform in of_table.groupby(of_table["landform"].map(plain)):
            if name not in regressions:
                message = Message(
                    "landform-unknown",
                    '"{name}" has no coefficients{hint}',
                    name=name,
                    hint=suggestion(name, regressions),
                )
                problems.error_at(of_landform, "landform", message)
                continue
            avs30_m_s = _estimate_avs30(regressions[name], of_landform, problems)
            rows.loc[of_landform.index, "avs30_m_s"] = avs30_m_s
            rows.loc[of_landform.index, "avs30_source"] = (
                f"landform {name} ({path or _UNCONFIRMED})"
            )
    return rows


def _estimate_avs30(regression: _Regression, rows: pd.DataFrame, problems: Problems) -> Floats:
    log_avs30 = np.full(len(rows), regression.constant)
    for column, coefficient in zip(regression._fields[1:], regression[1:], strict=True):
        if coefficient:
            problems.error_at(
                rows[rows[column].isna()],
                column,
                Message("blank-landform-input", "is blank; this landform needs it"),
            )
            # The regression takes the gradient in thousandths, and any value under 1 as 1.
            values = rows[column].to_numpy() * (1000 if column == "ground_gradient" else 1)
            log_avs30 += coefficient * np.log10(np.fmax(values, 1))
    return np.asarray(10**log_avs30)


def _read_regressions(file: SourceFile) -> dict[str, _Regression]:
    """Return by landform the user's coefficients for Yoshii et al.'s eq. 9."""
    problems = Problems()
    table = read_table(file, TABLE_COLUMNS, problems)
    names = table["landform"].map(plain)
    problems.error_at(
        table[names.duplicated()], "landform", Message("given-twice", "is given twice")
    )
    problems.raise_errors()
    return dict(zip(names, map(_Regression, table["c1"], table["c2"]), strict=True))
