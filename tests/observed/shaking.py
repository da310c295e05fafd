"""Recorded peaks of six earthquakes, against the relations that give them."""

import numpy as np
from scipy.stats import norm

from georisk.hazard.jshis.ground import amplification
from georisk.scenarios import si_midorikawa
from georisk.site.conversion import RECORDED_OVER_CONVERTED, SiteSettings, pga_from_pgv
from tests.helpers.studies import corrected_gal
from tests.observed.evidence import frame

NAMES = {
    "Kobe1995": "Kobe 1995",
    "Tohoku2011": "Tohoku 2011",
    "Kumamoto2016": "Kumamoto 2016",
    "Osaka2018": "Osaka 2018",
    "HokkaidoEasternIburi2018": "Iburi 2018",
    "Yamagata2019": "Yamagata 2019",
}
SOFT = "vs30_m_s < 250"
Z_90 = norm.ppf(0.95)


def _records(evidence, condition):
    return evidence.table("strong_motion_japan").query(condition)


def _log_over_converted(records):
    law = pga_from_pgv(SiteSettings())
    return np.log(records["pga_gal"] / (law.scale * records["pgv_cm_s"] ** law.exponent))


def conversion_bias(evidence):
    lines = {}
    for label, condition in {
        "Soft, 10 to 20 cm/s": f"{SOFT} and pgv_cm_s < 20",
        "Soft, from 20 cm/s": f"{SOFT} and pgv_cm_s >= 20",
        "Soft, within 100 km": f"{SOFT} and rrup_km <= 100",
        "Soft, farther": f"{SOFT} and rrup_km > 100",
        "Firmer, 10 to 20 cm/s": f"not {SOFT} and pgv_cm_s < 20",
        "Firmer, from 20 cm/s": f"not {SOFT} and pgv_cm_s >= 20",
    }.items():
        records = _records(evidence, f"pgv_cm_s >= 10 and {condition}")
        errors = np.log(records["pga_gal"] / corrected_gal(records["pgv_cm_s"]))
        lines[label] = {
            "Records": len(errors),
            "Recorded PGA over `intensity`": np.exp(_log_over_converted(records).mean()),
            "Over `by_level`": np.exp(errors.mean()),
            "σ(ln) about that": errors.std(),
        }
    return frame("Records from 10 cm/s", lines)


def correction_by_level(evidence):
    records = _records(evidence, f"pgv_cm_s >= 5 and {SOFT}")
    logs = _log_over_converted(records).to_numpy()
    weak_cm_s, strong_cm_s = RECORDED_OVER_CONVERTED
    share = np.interp(np.log(records["pgv_cm_s"]), np.log([weak_cm_s, strong_cm_s]), [0, 1])
    terms = np.column_stack([1 - share, share])

    def fit(fitted, tried):
        ends = np.linalg.lstsq(terms[fitted], logs[fitted])[0]
        return {
            "Its records": tried.sum(),
            f"Factor up to {weak_cm_s:g} cm/s": np.exp(ends[0]),
            f"From {strong_cm_s:g} cm/s": np.exp(ends[1]),
            "Its PGA over `intensity`": np.exp(logs[tried].mean()),
            "Over that fit": np.exp((logs - terms @ ends)[tried].mean()),
        }

    events, every = records["event"].to_numpy(), np.ones(len(records), bool)
    lines = {name: fit(events != key, events == key) for key, name in NAMES.items()}
    return frame("Left out", lines | {"None": fit(every, every)})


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
