"""Bridges and wooden houses in the Kumamoto earthquakes of 2016. Nothing was fitted to these."""

import numpy as np
import pandas as pd

from georisk.hazard.quakes.intensity import INTERVALS, log_pgv_at
from tests.observed.evidence import at_levels, frame, reached

BRIDGES_DAMAGED = 182 / 15689  # MLIT, through 産報出版, 22 July 2016
# The draft report of MLIT's committee, through 新建ハウジング.
# The 9.1 % is from an earlier count, through 時事通信, 30 June 2016.
HOUSES_SEEN = {
    "Seen, to May 1981": {"Collapsed": 215 / 770, "Damaged": 729 / 770},
    "Seen, 1981 to 2000": {"Collapsed": 0.091, "Damaged": np.nan},
    "Seen, from June 2000": {"Collapsed": 7 / 323, "Damaged": 125 / 323},
}
HOUSE_YEARS = (1965, 1975, 1990, 2005)
SHORT_BRIDGE_M = 15
# Each list's encoding, and its names for our columns. Neither is Kumamoto's, which we do not have.
BRIDGE_LISTS = {
    "Yamaguchi": (
        "yamaguchi_bridges.csv",
        "utf-8-sig",
        {"橋梁の種類": "bridge_type", "架設年（西暦）": "built_year", "橋長（m）": "length_m"},
    ),
    "Nagano": (
        "nagano_bridges_national_db.csv",
        "cp932",
        {
            "上部構造形式": "bridge_type",
            "架設年度_西暦": "built_year",
            "橋長(m)": "length_m",
            "径間数": "spans",
        },
    ),
}


def least_pgv_cm_s(intensity_class):
    return float(np.exp(log_pgv_at(INTERVALS[intensity_class][0])))


def strong_records(evidence):
    """The main shock's PGV, at the stations where it amounts to intensity 6- or more."""
    records = evidence.table("strong_motion_japan").query("event == 'Kumamoto2016'")
    return records["pgv_cm_s"][records["pgv_cm_s"] >= least_pgv_cm_s("6-")]


def bridges_of(evidence, prefecture):
    """Those that stood in 2016 and have a year and a length."""
    file, encoding, names = BRIDGE_LISTS[prefecture]
    rows = pd.read_csv(evidence.real_data / "data/registers" / file, encoding=encoding, dtype=str)
    rows = rows[list(names)].rename(columns=names)
    numbers = rows.columns.drop("bridge_type")
    rows[numbers] = rows[numbers].apply(pd.to_numeric, errors="coerce").where(lambda n: n > 0)
    rows = rows.query("1868 <= built_year < 2016 and length_m > 0")
    return rows.assign(asset_id=prefecture + rows.index.astype(str), hazard_id="H", width_m=7)


def kumamoto_bridges(evidence):
    yamaguchi, nagano = (bridges_of(evidence, prefecture) for prefecture in BRIDGE_LISTS)
    mixes = {
        "Yamaguchi's list": yamaguchi,
        "Nagano's list": nagano,
        f"Yamaguchi's, under {SHORT_BRIDGE_M} m": yamaguchi.query("length_m < @SHORT_BRIDGE_M"),
    }
    least = least_pgv_cm_s("6-")
    shakings = {"At the records": strong_records(evidence), f"All at {least:.0f} cm/s": [least]}
    rows = pd.concat([yamaguchi, nagano]).astype(object).fillna("").to_dict("records")
    lines = {"Seen": dict.fromkeys(shakings, BRIDGES_DAMAGED)}
    damaged = evidence.run("observed", bridges=rows).table("fragility").query("state == 'slight'")
    for name, mix in mixes.items():
        curves = damaged[damaged["asset_id"].isin(mix["asset_id"])]
        mean_curve = curves.groupby("level", as_index=False)["probability"].mean()
        lines[name] = {
            shaking: at_levels(mean_curve, "probability", pgv_cm_s)
            for shaking, pgv_cm_s in shakings.items()
        }
    return frame("Bridges with any damage", lines)


def mashiki_houses(evidence):
    house = {"hazard_id": "H", "value_yen": 1e7, "structure": "wood"}
    houses = [house | {"asset_id": f"H{year}", "built_year": year} for year in HOUSE_YEARS]
    results, lines = evidence.run("observed", buildings=houses), dict(HOUSES_SEEN)
    for intensity_class in ("7", "6+"):
        pgv_cm_s = least_pgv_cm_s(intensity_class)
        for year in HOUSE_YEARS:
            lines[f"Built in {year}, at {pgv_cm_s:.0f} cm/s"] = {
                "Collapsed": reached(results, f"H{year}", "total_collapse", [pgv_cm_s]),
                "Damaged": reached(results, f"H{year}", "half_collapse", [pgv_cm_s]),
            }
    return frame("Wooden houses", lines)
