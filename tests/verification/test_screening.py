"""The models for what registers hold, against their sources and against observed damage."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests.helpers.registers import study_of
from tests.helpers.studies import power_law, run_study

# Takarazuka, the JMA's observatory and Takatori, all within 2 km of the fault.
KOBE_PGV_CM_S = [85.3, 81.3, 127.1]


def reached(results, asset_id, state, levels):
    curve = results.table("fragility", asset_id).query("state == @state and option == 'as_is'")
    return np.interp(np.log(levels), np.log(curve["level"]), curve["probability"])


def run_list(folder, kind, text, toml="", measure="pgv"):
    toml = f'[assets.{kind}]\nfile = "list.csv"\ndefaults = {{ hazard_id = "H" }}\n{toml}'
    curves = power_law(measure=measure, level_475=65 if measure == "pgv" else 400)
    return run_study(study_of(folder, toml, curves, list_csv=text))


def test_viaducts_fit_kobe(tmp_path):
    """A fit: two constants were chosen for these shares of piers (東京都 2022, section 6.5.1)."""
    text = "asset_id,built_year,length_m,width_m,spans\nold,1970,300,10,10\nnew,1985,300,10,10\n"
    results = run_list(tmp_path, "bridges", text)
    for bridge, state, observed in (
        ("old", "extensive", 0.082),
        ("old", "slight", 0.082 + 0.339),
        ("new", "slight", 0.163),
    ):
        assert 0.5 < reached(results, bridge, state, KOBE_PGV_CM_S).mean() / observed < 2
    # None was seen, and no factor can be taken of none.
    assert reached(results, "new", "extensive", KOBE_PGV_CM_S).mean() < 0.082 / 4


def test_unscaled_bridges_are_those_of_hazus(tmp_path):
    text = (
        "asset_id,built_year,length_m,width_m,spans,bridge_type\n"
        "HWB17,1970,90,10,3,PCT桁\nHWB19,2000,90,10,3,PCT桁\nHWB3,1970,20,10,1,鋼I桁\n"
        "HWB24,1970,45,10,3,鋼I桁\nHWB15,1970,160,10,4,連続鋼I桁\nHWB20,1970,200,10,3,PC箱桁\n"
        "HWB1,1970,600,10,3,鋼斜張橋\n"
    )
    results = run_list(tmp_path, "bridges", text, "[bridges]\nstrength_factor = 1")
    medians = results.table("bridge_medians").set_index("asset_id")["extensive_median_cm_s"]
    expected_g = {
        **{"HWB17": 0.45 * 1.125, "HWB19": 1.1 * 1.125, "HWB3": 1.2, "HWB24": 0.45 * 1.1},
        **{"HWB15": 0.75 * 1.0125, "HWB20": 0.55 * 1.11, "HWB1": 0.7 * 1.125},
    }
    assert (medians / 94.7).to_dict() == pytest.approx(expected_g)


def test_a_class_of_buildings_has_its_closed_form_loss(tmp_path):
    """Steel of 1972 to 1981 in Murao and Yamazaki (2000), on a hazard of slope 2.5."""
    results = run_list(tmp_path, "buildings", "名称,構造,建築年,価額\n甲,S造,昭和50年,1e8\n")
    rates = [
        -np.log1p(-1 / 475) * (np.exp(log_median) / 65) ** -2.5 * np.exp((2.5 * log_sd) ** 2 / 2)
        for log_median, log_sd in ((4.49, 0.549), (4.97, 0.490))
    ]
    # The closed form counts every event, and georisk the worst of a year: 1 % fewer.
    loss = results.table("ranking")["annual_loss_yen"].item()
    assert loss == pytest.approx(1e8 * (0.5 * rates[0] + 0.5 * rates[1]), rel=0.015)


def test_every_class_of_buildings_is_the_published_one(tmp_path, real_data):
    table = pd.read_csv(real_data / "data/observed/building_fragility_pgv.csv")
    table = table[table["source"].str.startswith("Murao")]
    last_years = 1900 + table["built"].str[-2:].astype(int)
    rows = table[["structure"]].assign(asset_id=table.index, built_year=last_years, value_yen=1e8)
    results = run_list(tmp_path, "buildings", rows.to_csv(index=False))
    for line in table.itertuples():
        half = norm.cdf(np.log(80), line.lambda_half_or_worse, line.zeta_half_or_worse)
        total = norm.cdf(np.log(80), line.lambda_total, line.zeta_total)
        ours = [reached(results, str(line.Index), f"{s}_collapse", 80) for s in ("half", "total")]
        assert ours == pytest.approx([half, total], rel=1e-5)


def test_ponds_fit_fukushima(tmp_path, real_data):
    """A fit: the standard cohesion was chosen for the 745 of about 3,700 that were damaged."""
    records = pd.read_csv(real_data / "data/observed/strong_motion_japan.csv")
    records = records[(records["event"] == "Tohoku2011") & records["station"].str.contains("FKS")]
    assert len(records) == 47
    text = "asset_id,height_m\n" + "".join(f"{height},{height}\n" for height in (3, 5, 8))
    results = run_list(tmp_path, "earthfills", text, measure="pga")
    shares = [reached(results, name, "slip", records["pga_gal"]).mean() for name in "358"]
    assert shares == sorted(shares)
    assert all(0.5 < share / 0.2 < 2 for share in shares)
