"""Ponds through a whole run."""

import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from georisk.core.problems import InputError
from georisk.example import ponds
from georisk.models.earthfills import KIND
from georisk.results.reader import asset_results, open_stored, with_assets
from tests.helpers.studies import power_law, run_study, write_study

EXAMPLE = Path(ponds.__file__).parent / "study"
QUICK = "[analysis]\nsamples = 256\n[earthfills]\ncircles = 300\nslices = 30\n"
HAZARD = power_law(measure="pga", level_475=350, slope=3)
SECTION = """
[materials.clay]
unit_weight_kn_m3 = 18
cohesion_kpa = 12
friction_deg = 30
[[zones]]
material = "clay"
points = [[-14, 0], [-2, 6], [2, 6], [14, 0], [26, 0], [26, -2], [-26, -2], [-26, 0]]
"""


def pond(asset_id="P", **changes):
    shape = {"height_m": 6, "crest_width_m": 4, "upstream_slope": 2, "downstream_slope": 2}
    ground = {"foundation_depth_m": 2, "unit_weight_kn_m3": 18, "cohesion_kpa": 12}
    rest = {"water_level_m": 5, "friction_deg": 30, "value_yen": 1e8, "downstream_loss_yen": 5e8}
    return {"asset_id": asset_id, "hazard_id": "H"} | shape | ground | rest | changes


def option(name, asset_id="P", **changes):
    return {"asset_id": asset_id, "option": name, "cost_yen": 1e7} | changes


def run(folder, *register, toml="", curves=HAZARD, **tables):
    return run_study(write_study(folder, curves, QUICK + toml, earthfills=register, **tables))


def curve(results, asset_id="P", name="as_is"):
    table = results.table("fragility")
    mine = table[(table["asset_id"] == asset_id) & (table["option"] == name)]
    return mine.set_index("level")["probability"]


def said(results):
    return "\n".join(results.table("problems")["message"])


def test_each_repair_helps_and_loss_follows_the_tree(tmp_path):
    repairs = [
        option("core", core_width_m=2.5),
        option("berm", berm_width_m=4, berm_height_m=3),
        option("lower", water_level_m=2),
        option("warning siren", downstream_loss_yen=0),
    ]
    results = run(tmp_path, pond(), options=repairs)
    (ranked,) = results.table("ranking").itertuples()
    per_slip = 0.7 * 0.3 * 1e8 + 0.3 * (1e8 + 5e8)
    assert ranked.annual_loss_yen == pytest.approx(per_slip * ranked.annual_failure_probability)
    assert (results.table("options")["annual_loss_yen"] < 0.8 * ranked.annual_loss_yen).all()
    assert curve(results, name="warning siren").equals(curve(results))
    cumulative = results.table("risk_curves").groupby("option")["cumulative_horizon_probability"]
    assert cumulative.max()["as_is"] == pytest.approx(ranked.horizon_failure_probability)

    ((_, result),) = asset_results(with_assets(open_stored(tmp_path / "results"), ["P"]))
    drawings = KIND.extras.charts(result)
    assert len(drawings) == 5
    assert np.nanmean(drawings[0].heatmap.values) == pytest.approx(30, abs=2)
    water, upstream, downstream = drawings[0].series[1:]
    assert np.nanmax(water.y) == pytest.approx(5)
    assert upstream.x[-1] < -2 and downstream.x[-1] > 2

    redrawn = KIND.extras.charts(replace(result, stored=lambda name: []))  # as of an older run
    for stored, again in zip(drawings, redrawn, strict=True):
        np.testing.assert_array_equal(stored.heatmap.values, again.heatmap.values)
        np.testing.assert_array_equal(stored.series[1].y, again.series[1].y)


def test_charts_load_no_solver_and_no_sampler(tmp_path):
    standard = {"asset_id": "S", "hazard_id": "H", "height_m": 5, "value_yen": 1e8}
    run(tmp_path, pond(core_width_m=2), standard)
    code = """
import sys
from georisk.models.earthfills import KIND
from georisk.results.reader import asset_results, open_stored
charts = [KIND.extras.charts(result) for _, result in asset_results(open_stored(sys.argv[1]))]
unwanted = {"georisk.models.earthfills.kernels", "scipy.stats", "skfem"}
print(sum(map(len, charts)), unwanted & set(sys.modules))
"""
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path / "results"], text=True)
    assert printed.strip() == "2 set()"


def test_ponds_that_are_alike_each_get_their_own_remark(tmp_path):
    alike = [pond(name, friction_deg=None) for name in "AB"]
    overflowing = [pond(name, water_level_m=7) for name in "CD"]
    with pytest.raises(InputError) as raised:
        run(tmp_path / "wrong", *overflowing)
    assert {problem.asset_id for problem in raised.value.problems} == {"C", "D"}
    problems = run(tmp_path / "warned", *alike).table("problems")
    assert set(problems.query("code == 'friction-from-trend'")["asset_id"]) == {"A", "B"}


def test_a_result_depends_on_its_own_row_alone(tmp_path):
    alone = run(tmp_path / "alone", pond(friction_deg=None, cohesion_cov=0.2))
    others = [pond(f"Q{height}", height_m=height) for height in (7, 9)]
    among = run(tmp_path / "among", *others, pond(friction_deg=None, cohesion_cov=0.2))
    assert curve(alone).equals(curve(among))
    assert "default trend of N" in said(alone)


def test_a_section_file_gives_what_the_register_gives(tmp_path):
    (tmp_path / "s.toml").write_text(SECTION.replace("clay", "fill"), encoding="utf-8")
    results = run(tmp_path, pond(), pond("F", section_file="s.toml", height_m=None))
    assert curve(results, "F").to_numpy() == pytest.approx(curve(results).to_numpy(), abs=0.005)


def test_stiff_soundings_make_a_pond_safer(tmp_path):
    readings = [
        {"asset_id": name, "x_m": 0, "depth_m": step / 4, "load_kn": 1, "half_turns_per_m": turns}
        for name, turns in (("soft", 0), ("stiff", 120), ("stray", 0))
        for step in range(1, 35)
    ]
    register = [pond(name, friction_deg=None) for name in ("soft", "stiff")]
    results = run(tmp_path, *register, soundings=readings)
    assert curve(results, "stiff")[300] < curve(results, "soft")[300] - 0.2
    assert "no pond of the register" in said(results)
    assert "below the section's firm base" in said(results)


def test_ground_that_could_not_stand_today_is_left_out_before_and_after_repair(tmp_path):
    frail = pond(cohesion_kpa=3, friction_deg=None)
    options = [option("berm", berm_width_m=1, berm_height_m=1)]
    left_out = run(tmp_path / "a", frail, options=options)
    counted = run(tmp_path / "b", frail, options=options, toml='static_failures = "count"')
    static = counted.table("pond_slips").query("option == 'as_is'")["static_failure_probability"]
    share = static.max()
    assert share > 0.2 and curve(counted)[1] >= share
    expected = (curve(counted)[100] - share) / (1 - share)
    assert curve(left_out)[100] == pytest.approx(expected, abs=0.01)
    assert curve(left_out, name="berm")[1] < 0.02 < curve(counted, name="berm")[1]
    assert "left out, since it stands" in said(left_out)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"water_level_m": 105}, "row 2, water_level_m: 105 is above the crest"),
        ({"height_m": None}, "height_m: is blank"),
        ({"core_width_m": 5}, "core_width_m: a core 5 m wide does not fit"),
        ({"berm_width_m": 3}, "berm_height_m: a berm needs both"),
        ({"berm_width_m": 3, "berm_height_m": 6}, "not below the crest"),
        ({"berm_width_m": 30, "berm_height_m": 2}, "runs past the section's end"),
        ({"height_m": 100}, "needs .* cells"),
        ({"section_file": "lost.toml"}, "lost.toml: no such file"),
        ({"method": "dynamic", "wave_file": "study.toml"}, "is no wave"),
    ],
)
def test_a_pond_that_cannot_be_is_refused_with_its_cause(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, pond(**changes))


@pytest.mark.parametrize(
    ("text", "changes", "message"),
    [
        (SECTION.replace("cohesion_kpa", "cohesion"), {}, 'did you mean "cohesion_kpa"'),
        (SECTION.replace('"clay"', '"sand"'), {}, 's.toml: zone 1 is of "sand"'),
        (SECTION.replace(", 6]", ", 0]"), {}, "the ground is level"),
        (SECTION, {"cohesion_kpa": 30}, "no effect beside a section_file"),
        ("piezometric_line = [[-4, 5], [14, 0]]" + SECTION, {"core_width_m": 2}, "cannot move"),
    ],
    ids=["key", "material", "level", "option", "line"],
)
def test_a_bad_section_file_is_refused_with_its_cause(tmp_path, text, changes, message):
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        run(tmp_path, pond(section_file="s.toml"), options=[option("x", p_breach=0.1, **changes)])


def test_a_core_sharply_lowers_the_probability_of_the_example_like_the_papers(tmp_path):
    header, first = (EXAMPLE / "ponds.csv").read_text(encoding="utf-8").splitlines()[:2]
    row = dict(zip(header.split(","), first.split(","), strict=True)) | {"hazard_id": "H"}
    study = write_study(
        tmp_path,
        power_law(level_475=40, slope=3),
        QUICK,
        earthfills=[row],
        options=[option("core", "E01", core_width_m=3)],
        soundings=[],
    )
    ponds.write(tmp_path)
    results = run_study(study)
    before = results.table("ranking")["horizon_failure_probability"].item()
    assert results.table("options")["horizon_failure_probability"].item() < before / 2.5

    # The wave, not the study's conversion, turns velocity into acceleration.
    shutil.copy(study, tmp_path / "other.toml")
    with (tmp_path / "other.toml").open("a", encoding="utf-8") as other:
        other.write('[site]\npga_conversion = "ratio"\npga_per_pgv = 3\n')
    again = run_study(tmp_path / "other.toml").table("ranking")
    assert again["horizon_failure_probability"].item() == before


def test_checking_ponds_loads_no_solver():
    code = "import sys, georisk.models.earthfills; print({'numba', 'skfem'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("static_failures", ["exclude", "count"])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cohesion_kpa": 0, "friction_deg": 32}, "no shaking .* downstream face .* pore pressure"),
        ({"cohesion_kpa": 1, "upstream_slope": 0.5, "water_level_m": 0}, "upstream .* is steep"),
    ],
)
def test_a_pond_that_should_not_stand_ranks_first_and_is_flagged(
    tmp_path, changes, message, static_failures
):
    ponds = [pond(asset_id="sound"), pond(asset_id="weak", **changes)]
    results = run(tmp_path, *ponds, toml=f'static_failures = "{static_failures}"')
    assert results.table("ranking")["asset_id"].tolist() == ["weak", "sound"]
    (flag,) = results.table("problems").query("code == 'pond-in-danger'").itertuples()
    assert flag.asset_id == "weak"
    assert re.search(message, flag.message)
