"""Shares of assets that were damaged, and losses over value."""

import numpy as np
import pandas as pd

from georisk.example import chen2005
from georisk.models.buildings import states
from georisk.models.earthfills.sliding import Sliding, breach_probability
from georisk.site.conversion import SiteSettings, log_correction, pga_from_pgv
from tests.helpers import ROOT
from tests.helpers.liquefaction import TABLE_2, site
from tests.helpers.piers import TABLE_1
from tests.helpers.studies import building
from tests.observed.evidence import BASES, at_levels, frame, reached

FUKUSHIMA_DAMAGED = 745 / 3700  # Ono et al. (2011)
FUKUSHIMA_BREACHED = 1 / 3700  # Fujinuma; there may have been a few more
HEIGHTS_M = (3, 5, 8)
LOOSE = {"code": "jra2002", "cov": 0.5, "water_table_m": chen2005.WATER_TABLE_M}
# The example's made-up ponds whose register gives their whole section and soil.
SURVEYED_PONDS = ("E02", "E03", "E05", "E06")


def kobe_records(evidence):
    records = evidence.table("strong_motion_japan").query("event == 'Kobe1995'")
    return records[records["station"].str.contains("KJMA|Takarazuka|TAK$")]


def fukushima_records(evidence):
    records = evidence.table("strong_motion_japan").query("event == 'Tohoku2011'")
    return records[records["station"].str.contains("FKS")]


def _kobe_shares(evidence, code):
    shares = evidence.table("kobe_pier_damage").set_index("design_code").loc[code]
    return {"Major": shares["major"], "Any": 1 - shares["none"]}


def kobe_piers(evidence):
    pga_gal = kobe_records(evidence)["pga_gal"]

    def shares(basis, toml="", **cells):
        results = evidence.run(basis, toml, piers=[TABLE_1 | cells])
        curves = results.table("fragility").pivot(index="level", columns="state")["probability"]
        sound = (1 - curves["shear"]) * (1 - curves["foundation"])
        damaged = (1 - (1 - curves).mul(sound, axis=0)).reset_index()
        states = {"Major": "ultimate", "Any": "yield"}
        return {name: at_levels(damaged, state, pga_gal) for name, state in states.items()}

    lines = {"Seen, before the 1980 code": _kobe_shares(evidence, "before 1980")}
    for basis in BASES:
        lines[f"`{basis}`"] = shares(basis)
        lines[f"`{basis}`, foundation at 2,000 Gal"] = shares(basis, foundation_median_gal=2000)
    for log_sd in (0.01, 0.2, 0.4):
        toml = f"[piers]\nstrength_ratio_log_sd = {log_sd}"
        lines[f"`observed`, with a scatter of {log_sd}"] = shares("observed", toml)
    return frame("Piers", lines)


def kobe_bridges(evidence):
    pgv_cm_s, lines = kobe_records(evidence)["pgv_cm_s"], {}
    viaduct = {"asset_id": "V", "hazard_id": "H", "length_m": 300, "width_m": 10, "spans": 10}
    for code, year in (("before 1980", 1970), ("1980 or later", 1985)):
        lines[f"Seen, {code}"] = _kobe_shares(evidence, code)
        for basis in BASES:
            results = evidence.run(basis, bridges=[viaduct | {"built_year": year}])
            lines[f"Built in {year}, `{basis}`"] = {
                "Major": reached(results, "V", "extensive", pgv_cm_s),
                "Any": reached(results, "V", "slight", pgv_cm_s),
            }
    return frame("Viaducts", lines)


def _ponds(surveyed):
    if not surveyed:
        return [{"asset_id": f"{h} m high", "hazard_id": "H", "height_m": h} for h in HEIGHTS_M]
    ponds = pd.read_csv(ROOT / "georisk/example/study/ponds.csv", keep_default_na=False, dtype=str)
    ponds = ponds[ponds["asset_id"].isin(SURVEYED_PONDS)].drop(columns=["lat", "lon"])
    return ponds.assign(hazard_id="H").to_dict("records")


def _breached(results, name, freeboard_m, records):
    """The share that slides through its freeboard, at each record's own PGA and PGV."""
    slip = results.table("fragility", name).query("state == 'slip'")
    levels, shares = slip["level"].to_numpy(), np.diff(slip["probability"])
    critical_gal = np.sqrt(levels[:-1] * levels[1:])[:, None]
    pga_gal, pgv_cm_s = records[["pga_gal", "pgv_cm_s"]].to_numpy().T
    breach = breach_probability(critical_gal, pga_gal, freeboard_m, Sliding(), pgv_cm_s)
    return (shares @ breach).mean()


def fukushima_ponds(evidence):
    records, ponds = fukushima_records(evidence), [*_ponds(False), *_ponds(True)]
    papers, observed = (evidence.run(basis, earthfills=ponds) for basis in BASES)
    outcomes = papers.table("outcomes").pivot(index="asset_id", columns="outcome")
    outcomes = outcomes["annual_probability"].filter(like="slips")
    share = outcomes["slips > breaches"] / outcomes.sum(axis=1)
    headers = ("Damaged", "Breached, `papers`", "Breached, `observed`")
    lines = {"Seen": (FUKUSHIMA_DAMAGED, FUKUSHIMA_BREACHED, FUKUSHIMA_BREACHED)}
    for pond in ponds:
        name, height_m = pond["asset_id"], float(pond["height_m"])
        label, freeboard_m = f"Standard, {name}", 1 + 0.05 * height_m
        if name in SURVEYED_PONDS:
            label, freeboard_m = f"The example's {name}", height_m - float(pond["water_level_m"])
        slips = reached(observed, name, "slip", records["pga_gal"])
        lines[label] = slips, slips * share[name], _breached(observed, name, freeboard_m, records)
    return frame("Ponds", {k: dict(zip(headers, line, strict=True)) for k, line in lines.items()})


def standard_pond_fit(evidence):
    records, heights_m = fukushima_records(evidence), (2, 3, 5, 8, 10)
    ponds = [{"asset_id": f"{h} m", "hazard_id": "H", "height_m": h} for h in heights_m]
    results = evidence.run("observed", earthfills=ponds)
    law = pga_from_pgv(SiteSettings())
    converted_gal = law.scale * records["pgv_cm_s"] ** law.exponent
    converted_gal *= np.exp(log_correction(np.log(converted_gal)))
    names = [pond["asset_id"] for pond in ponds]

    def given_pgv(name):
        curve = results.table("loss", name)
        return at_levels(curve, "failure_probability", converted_gal)

    lines = {
        "At the recorded PGA": {n: reached(results, n, "slip", records["pga_gal"]) for n in names},
        "At the recorded PGV, as `observed` converts it": {n: given_pgv(n) for n in names},
    }
    return frame("Share of standard ponds that slip", lines)


def higashinada_buildings(evidence):
    counts = evidence.table("kobe_building_counts").set_index("structure").loc["rc"]
    counts = counts.drop("area").to_numpy(float)
    headers = ("Light or worse", "Moderate or worse", "Heavy or worse")
    lines = {"Seen": dict(zip(headers, counts[::-1].cumsum()[-2::-1] / counts.sum(), strict=True))}
    for basis in BASES:
        results = evidence.run(basis, buildings=[building("B", is_value="", use="apartment")])
        for pgv_cm_s in (100, 70):
            shares = (reached(results, "B", state, [pgv_cm_s]) for state in states.THREE)
            lines[f"`{basis}`, at {pgv_cm_s} cm/s"] = dict(zip(headers, shares, strict=True))
    return frame("Concrete buildings", lines)


def loose_site(evidence):
    sites = [site(name, foundation=name, **LOOSE) for name in ("shallow", "piles")]
    lines = {"Published, at most": {"Shallow": 0.29, "Piles": 0.03}}  # Hazus, at 30 cm
    for basis in BASES:
        toml = "[liquefaction]\nindex_pga_gal = [230]"
        results = evidence.run(basis, toml, liquefaction=sites, layers=TABLE_2)
        lines[f"`{basis}`"] = {
            name.title(): at_levels(curve, "mean_loss_yen", [230]) / 1e8
            for name, curve in results.table("loss").groupby("asset_id")
        }
    settled_cm = results.table("liquefaction_index")["settlement_cm"].iloc[0]
    collapse = evidence.table("cabinet_office_liquefaction_collapse").groupby("building")
    least = {
        foundation: np.interp(settled_cm, curve["settlement_cm"], curve["total_collapse_ratio"])
        for foundation, curve in (
            ("Shallow", collapse.get_group("non-wood no piles")),
            ("Piles", collapse.get_group("non-wood slender piled 1984-")),
        )
    }
    lines[f"Published, at least, at its {settled_cm:.0f} cm"] = least
    return frame("Loss over value at 230 Gal", lines)
