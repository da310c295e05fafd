"""A berm or a core is never charged for what is no failure of the dam."""

import numpy as np
import pytest

from georisk.core.problems import InputError
from georisk.models.earthfills.inputs import EarthfillSettings
from tests.helpers.ponds import soil
from tests.helpers.studies import power_law, run_study, write_study

QUICK = '[analysis]\nbasis = "observed"\nsamples = 128\n[earthfills]\ncircles = 400\nslices = 30\n'
POND = {"asset_id": "P", "hazard_id": "H", "value_yen": 1e8, "downstream_loss_yen": 0}
DRAWING = """
[materials.clay]
unit_weight_kn_m3 = 18
cohesion_kpa = 40
friction_deg = 28
[materials.sand]
unit_weight_kn_m3 = 18
cohesion_kpa = 1
friction_deg = 30
[[zones]]
material = "clay"
points = [[-22, 0], [-2, 10], [2, 10], [10, 0], [40, 0], [40, -2], [-40, -2], [-40, 0]]
[[zones]]
material = "sand"
berm = true
points = [[6, 5], [16, 5], [20, 0], [10, 0]]
"""


def run(folder, ponds, toml="", **works):
    options = [{"asset_id": "P", "option": name, "cost_yen": 1} | works[name] for name in works]
    tables = {"options": options} if works else {}
    curve = power_law(measure="pga", level_475=600, slope=3)
    return run_study(write_study(folder, curve, QUICK + toml, earthfills=ponds, **tables))


def over_as_is(results):
    loss_yen = results.table("risk").set_index("option")["annual_loss_yen"]
    return (loss_yen / loss_yen["as_is"]).drop("as_is")


def test_a_berm_that_cannot_stand_by_itself_still_helps_a_steep_dam(tmp_path):
    pond = POND | {"height_m": 12.5, "crest_width_m": 4, "downstream_slope": 0.7}
    berm = {"berm_width_m": 12, "berm_height_m": 7}
    results = run(tmp_path, [pond], "[earthfills.berm]\ncohesion_kpa = 2", berm=berm)
    assert over_as_is(results)["berm"] < 0.5

    slip = results.table("pond_slips").query("option == 'berm' and face == 'downstream'").iloc[0]
    x = np.linspace(slip["head_x_m"], min(slip["foot_x_m"], 2 + 0.7 * 12.5), 1000)
    arc_z = slip["centre_z_m"] - np.sqrt(slip["radius_m"] ** 2 - (x - slip["centre_x_m"]) ** 2)
    dam_z = np.minimum(12.5, 12.5 - (x - 2) / 0.7)
    assert (dam_z - arc_z).max() > 1


def test_a_drawn_berm_is_marked_and_cannot_be_the_dam(tmp_path):
    ponds = []
    for name, text in {"marked": DRAWING, "unmarked": DRAWING.replace("berm = true", "")}.items():
        (tmp_path / f"{name}.toml").write_text(text, encoding="utf-8")
        ponds.append(POND | {"asset_id": name, "section_file": f"{name}.toml", "water_level_m": 8})
    slips = run(tmp_path, ponds).table("pond_slips").query("face == 'downstream'")
    factor = slips.set_index("asset_id")["safety_factor"]
    assert factor["unmarked"] < 1 < factor["marked"]  # the sand stands at 51°

    all_berm = DRAWING.replace('material = "clay"', 'material = "clay"\nberm = true')
    (tmp_path / "marked.toml").write_text(all_berm, encoding="utf-8")
    with pytest.raises(InputError, match="marks the dam itself"):
        run(tmp_path, ponds)


def test_no_repair_in_the_default_soils_harms_a_strong_fill(tmp_path):
    strong = {"height_m": 3, "upstream_slope": 1, "water_level_m": 1, "cohesion_kpa": 50}
    results = run(
        tmp_path,
        [POND | strong | {"friction_deg": 30}],
        core={"core_width_m": 2},
        wide={"berm_width_m": 3, "berm_height_m": 1.8},
        tall={"berm_width_m": 0.6, "berm_height_m": 2.7},
    )
    assert (over_as_is(results) <= 1).all()


def test_only_the_default_strength_of_a_core_rises_to_the_fills():
    def core(fill, **settings):
        found = EarthfillSettings(**settings).core_in(fill)
        return found.cohesion_kpa, found.friction_deg

    raised = {"core_strength": "at_least_fill"}
    assert core(soil(18, 40, 33)) == (15, 28)
    assert core(soil(18, 40, 33), **raised) == (40, 33)
    assert core(soil(18, 5), **raised) == (15, 28)
    assert core(soil(18, 40, 33), **raised, core={"cohesion_kpa": 20}) == (20, 33)
