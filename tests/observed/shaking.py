"""Recorded peaks of six earthquakes, against the relations that give them."""

import numpy as np
from scipy.stats import norm

from georisk.hazard.jshis.ground import amplification
from georisk.scenarios import si_midorikawa
from georisk.site.conversion import SiteSettings, pga_from_pgv
from georisk.study.basis import DEFAULTS
from tests.observed.evidence import frame

NAMES = {
    "Kobe1995": "Kobe 1995",
    "Tohoku2011": "Tohoku 2011",
    "Kumamoto2016": "Kumamoto 2016",
    "Osaka2018": "Osaka 2018",
    "HokkaidoEasternIburi2018": "Iburi 2018",
    "Yamagata2019": "Yamagata 2019",
}
Z_90 = norm.ppf(0.95)


def _records(evidence, condition):
    return evidence.table("strong_motion_japan").query(condition)


def _log_over_converted(records):
    law = pga_from_pgv(SiteSettings())
    return np.log(records["pga_gal"] / (law.scale * records["pgv_cm_s"] ** law.exponent))


def conversion_bias(evidence):
    lines = {}
    for label, condition in {
        "Within 100 km": "rrup_km <= 100",
        "Farther": "rrup_km > 100",
        "All, 10 to 20 cm/s": "pgv_cm_s < 20",
        "All, 20 to 40 cm/s": "20 <= pgv_cm_s < 40",
        "All, from 40 cm/s": "pgv_cm_s >= 40",
    }.items():
        errors = _log_over_converted(_records(evidence, f"pgv_cm_s >= 10 and {condition}"))
        lines[label] = {
            "Records": len(errors),
            "Recorded over converted PGA": np.exp(errors.mean()),
            "σ(ln)": errors.std(),
            "In the 90 % range of `observed`": (
                errors.abs() < Z_90 * DEFAULTS["site.pga_log_sd"].observed
            ).mean(),
        }
    return frame("Records from 10 cm/s", lines)


def _left_out_in_turn(records, logs, median_name):
    def fit(fitted, tried):
        inside = (tried - fitted.mean()).abs() < Z_90 * fitted.std()
        return {
            "Its records": len(tried),
            f"{median_name} of the others": np.exp(fitted.mean()),
            "Their σ(ln)": fitted.std(),
            "Its own": np.exp(tried.mean()),
            "Share in their 90 % range": inside.mean(),
        }

    events = records["event"]
    lines = {name: fit(logs[events != key], logs[events == key]) for key, name in NAMES.items()}
    return frame("Left out", lines | {"None": fit(logs, logs)})


def conversion_scatter(evidence):
    records = _records(evidence, "pgv_cm_s >= 10 and rrup_km <= 100")
    return _left_out_in_turn(records, _log_over_converted(records), "Bias")


def velocity_of_strong_shaking(evidence):
    records = _records(evidence, "pga_gal >= 300")
    logs = np.log(100 * records["pgv_cm_s"] / records["pga_gal"])
    return _left_out_in_turn(records, logs, "cm/s per 100 Gal")


def attenuation(evidence):
    records = _records(evidence, "rrup_km <= 100").merge(
        evidence.table("strong_motion_events"), on="event", suffixes=("", "_source")
    )
    term = np.where(records["event"] == "Tohoku2011", si_midorikawa.SOURCE_TERM["interplate"], 0)
    depth_km = (records["top_km"] + records["bottom_km"]) / 2
    ours = si_midorikawa.pgv_vs600(records["mw"], depth_km, records["rrup_km"], term)
    ours = ours * si_midorikawa.VS600_TO_VS400 * amplification(records["vs30_m_s"])
    ratios = np.exp(np.log(records["pgv_cm_s"] / ours).groupby(records["event"]).mean())
    return frame(
        "Within 100 km", {"Recorded over predicted PGV": {NAMES[k]: ratios[k] for k in NAMES}}
    )
