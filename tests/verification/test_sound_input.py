"""Sound input that is easy to get subtly wrong, each against a closed form or a twin study."""

import numpy as np
import pytest
from scipy import stats

from georisk.core.mesh import mesh_centres
from tests.helpers.piers import TABLE_1
from tests.helpers.slopes import maxima_table
from tests.helpers.studies import building, command, power_law, run_study, write_csv, write_study

CELL = "5235043011"
LOGNORMAL = {"fragility_id": "f", "measure": "pga", "state": "s", "loss_ratio": 1}


def losses(path):
    return run_study(path).table("ranking").set_index("asset_id")["annual_loss_yen"]


def asset(asset_id, **more):
    return {"asset_id": asset_id, "hazard_id": "H", "value_yen": 1e8, "fragility_id": "f"} | more


def listed(hazard_id, *events):
    return [
        {
            "hazard_id": hazard_id,
            "event": f"e{n}",
            "annual_probability": p,
            "measure": "pga",
            "level": gal,
        }
        for n, (p, gal) in enumerate(events)
    ]


def test_each_listed_earthquake_counts_at_its_own_level(tmp_path):
    levels = (281, 289, 291, 299)
    curves = [row for gal in levels for row in listed(f"h{gal}", (0.005, gal), (1e-5, 900))]
    assets = [asset(f"A{gal}", hazard_id=f"h{gal}") for gal in levels]
    fragilities = [LOGNORMAL | {"median": 600, "log_sd": 0.4}]
    found = losses(write_study(tmp_path, curves, general=assets, fragilities=fragilities))
    chance = stats.lognorm(0.4, scale=600).cdf
    for gal in levels:
        exact = 1e8 * (0.005 * (1 - 1e-5) * chance(gal) + 1e-5 * chance(900))
        assert found[f"A{gal}"] == pytest.approx(exact, rel=1e-4)


def test_a_list_rarer_than_the_return_period_has_no_pml(tmp_path):
    curves = [*listed("rare", (1e-4, 900)), *listed("often", (1e-4, 900), (0.01, 900))]
    rows = [TABLE_1 | {"asset_id": name, "hazard_id": name} for name in ("often", "rare")]
    results = run_study(write_study(tmp_path, curves, piers=rows))
    assert results.table("ranking")["pml_ratio"].tolist() == [1, 0]
    problems = results.table("problems").query("code == 'pml-rarer-list'")
    assert problems["asset_id"].tolist() == ["rare"]


def test_more_shear_capacity_never_raises_a_piers_pml(tmp_path):
    weak_in_flexure = TABLE_1 | {"flexural_capacity_mn": 3.5, "foundation_median_gal": 5000}
    rows = [
        weak_in_flexure | {"asset_id": f"P{mn:02}", "shear_capacity_mn": mn} for mn in range(4, 26)
    ]
    risk = run_study(write_study(tmp_path, power_law("H", "pga", 300), piers=rows)).table("risk")
    assert (np.diff(risk["pml_ratio"]) <= 0).all() and risk["pml_ratio"].nunique() > 2


def test_a_table_cut_from_a_lognormal_curve_gets_its_tail_back(tmp_path):
    chance = stats.lognorm(0.5, scale=800).cdf
    points = [{"level": gal, "probability": chance(gal)} for gal in np.geomspace(250, 5000, 120)]
    fragilities = [LOGNORMAL | {"median": 800, "log_sd": 0.5}]
    fragilities += [LOGNORMAL | point | {"fragility_id": "cut"} for point in points]
    assets = [asset("whole"), asset("cut", fragility_id="cut")]
    path = write_study(
        tmp_path, power_law("H", "pga", 300), general=assets, fragilities=fragilities
    )
    assert losses(path)["cut"] == pytest.approx(losses(path)["whole"], rel=1e-3)


@pytest.mark.parametrize("name", [CELL, CELL[:8]])
def test_the_users_curve_goes_before_jshiss_under_either_mesh_code(tmp_path, name):
    (lat,), (lon,) = mesh_centres([CELL])
    rows = [building("B", hazard_id="", lat=lat, lon=lon, arv=1)]
    path = write_study(tmp_path, power_law(name, "pgv_bedrock"), buildings=rows)
    alone = losses(path)["B"]
    published = tmp_path / f"hazard/P-Y2024-HZD-AVR-T30-{CELL[:8]}.csv"
    published.write_text("# BV, TTL_MTTL\n2, 0.9\n20, 0.1\n200, 0.0001\n", encoding="ascii")
    assert losses(path)["B"] == alone
    assert "own-curve-replaces" in set(run_study(path).table("problems")["code"])

    write_csv(tmp_path / "hazard/curves.csv", power_law("typed wrongly", "pgv_bedrock"))
    assert "own-curve-unused" in set(run_study(path).table("problems")["code"])


RAIN = [LOGNORMAL | {"measure": "rain_daily", "median": 300, "log_sd": 0.3}]


def test_a_general_asset_takes_the_station_that_it_names(tmp_path):
    assets = [asset("named", hazard_id="", station="乙"), asset("by id", hazard_id="乙")]
    path = write_study(tmp_path, [], general=assets, fragilities=RAIN)
    (tmp_path / "hazard/maxima.csv").write_text(maxima_table(甲=90, 乙=150), encoding="utf-8")
    assert losses(path)["named"] == losses(path)["by id"]


def test_the_rain_multiplier_acts_on_the_users_curve(tmp_path):
    def loss(name, level_475, toml):
        curves = power_law("H", "rain_daily", level_475)
        return losses(
            write_study(tmp_path / name, curves, toml, general=[asset("G")], fragilities=RAIN)
        )["G"]

    assert loss("a", 200, "[hazard]\nrain_multiplier = 1.3") == pytest.approx(loss("b", 260, ""))


def test_a_ponds_option_may_call_the_same_soil_by_another_name(tmp_path):
    soil = "unit_weight_kn_m3 = 18\ncohesion_kpa = 5\ncohesion_cov = 0.4\nfriction_deg = 28\n"
    points = "[[-17, 0], [-1.5, 7], [1.5, 7], [14, 0], [28, 0], [28, -2], [-30, -2], [-30, 0]]"
    for name in ("fill", "盛土"):
        text = f'[materials."{name}"]\n{soil}[[zones]]\nmaterial = "{name}"\npoints = {points}'
        (tmp_path / f"{name}.toml").write_text(text, encoding="utf-8")
    pond = {"asset_id": "P", "hazard_id": "H", "value_yen": 1e8, "water_level_m": 5.5}
    path = write_study(
        tmp_path,
        toml="[analysis]\nsamples = 128",
        earthfills=[pond | {"section_file": "fill.toml"}],
        options=[{"asset_id": "P", "option": "x", "cost_yen": 1e6, "section_file": "盛土.toml"}],
    )
    assert run_study(path).table("options")["benefit_yen"].item() == 0


PATTERNS = "".join(
    f"{code},-8.5,20,2,{code}\n1,0,0,135.0,34.0,20\n2,0,0,135.5,34.2,25\n"
    for code in ("AN001", "AN002", "AN177")
)


@pytest.mark.parametrize("source", ["PLE_ANNKI", "ANNKI"])
def test_a_map_of_one_pattern_takes_that_patterns_share(tmp_path, source):
    (lat,), (lon,) = mesh_centres([CELL])
    path = write_study(tmp_path, buildings=[building("B", lat=lat, lon=lon, arv=1.5)])
    files = {
        "P-Y2020-PRM-ACT_AVR_PME_MTTL": "# CODE,PROC,P_T30,NAME\nANNKI,BPT,0.9,trough\n",
        "P-Y2020-PRM-SHP_TYPE2_PLE_ANNKI": f"# made up\n{source},3\n{PATTERNS}",
        **{f"C-V3-ANNKI-AN177-MAP-CASE{n}": f"# CODE,AVE_SI\n{CELL},6.{n}\n" for n in (1, 2)},
    }
    for name, text in files.items():
        (tmp_path / f"hazard/{name}.csv").write_text(text, encoding="ascii")
    events = run_study(path).table("event_losses").sort_values("event")
    rates = -np.log1p(-events["annual_probability"])
    assert rates.tolist() == pytest.approx([0.01, 0.01, 0.005, 0.005])


def test_diff_says_that_the_plan_lost_its_option(tmp_path, capsys):
    for cost_yen in (1e6, 1e10):
        option = {"asset_id": "B", "option": "walls", "cost_yen": cost_yen, "is_value": 0.9}
        run_study(write_study(tmp_path, buildings=[building("B")], options=[option]))
    _, said = command(capsys, "diff", tmp_path / "results")
    assert "Plan: options 1 → 0" in said
    assert said.splitlines()[-1].split()[:4] == ["B", "walls", "dropped", "10,000,000,000"]
