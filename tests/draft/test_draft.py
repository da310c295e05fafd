"""`georisk draft`, and the real lists that it must bring to a ranking."""

import shutil
import tomllib

import pandas as pd
import pytest

from georisk.example import write_example
from georisk.example.jshis import write_for_meshes
from georisk.stages.inputs import read_assets
from georisk.stages.run import Run
from georisk.store.cache import Store
from georisk.store.folder import Folder
from georisk.study.load import open_study
from tests.helpers.studies import check_study, command, power_law, run_study, write_csv


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    write_example(folder := tmp_path_factory.mktemp("example"))
    return folder


def draft(capsys, out, *files):
    status, printed = command(capsys, "draft", *files, "--out", out)
    assert status == 0, printed
    return tomllib.loads((out / "study.toml").read_text(encoding="utf-8")), printed


def add_made_up_hazard(folder):
    run = Run(open_study(folder), Store(Folder(folder / "results")))
    meshes = read_assets(run).all_rows(["mesh"])["mesh"].dropna()
    write_for_meshes(folder / "hazard", set(meshes.str[:8]))


def give_defaults(folder, **values):
    """As a user would, by filling in the lines that the draft leaves."""
    text = (folder / "study.toml").read_text(encoding="utf-8")
    for name, value in values.items():
        assert f"# {name} = " in text
        text = text.replace(f"# {name} = ", f"{name} = {value!r} ")
    (folder / "study.toml").write_text(text, encoding="utf-8")


def test_every_file_of_the_example_is_recognised(example, tmp_path, capsys):
    files = [
        *example.glob("*.csv"),
        *(example / name for name in ("hazard", "options", "boreholes")),
    ]
    study, _ = draft(capsys, tmp_path, *files)
    named = {
        key: sorted((s if isinstance(s, str) else s["file"]).split("/")[-1] for s in sources)
        for key, sources in study["assets"].items()
        if key not in ("options", "unit_costs")
    }
    simple = ("buildings", "piers", "slopes", "general", "layers", "soundings", "fragilities")
    assert named == {key: [f"{key}.csv"] for key in simple} | {
        "bridges": ["bridge_list.csv"],
        "earthfills": ["pond_list.csv", "ponds.csv"],
        "liquefaction": ["sites.csv"],
        "boreholes": ["boreholes"],
    }
    assert (len(study["assets"]["options"]), len(study["hazard"]["files"])) == (7, 2)


def test_it_names_the_downloads_and_never_overwrites(example, tmp_path, capsys):
    master = example / "hazard/amedas/made_up_ame_master.csv"
    _, printed = draft(capsys, tmp_path / "a", example / "pond_list.csv", example / "slopes.csv")
    for name in ("P-Y2024-MAP-AVR-TTL_MTTL-5235.zip", "Z-V4-JAPAN-AMP-VS400_M250-5135.zip"):
        assert name in printed
    assert "ame_master.csv" in printed
    assert pd.read_csv(example / "slopes.csv")["station"].dropna().iloc[0] in printed
    _, printed = draft(capsys, tmp_path / "b", example / "slopes.csv", master)
    assert "daily rain at: " in printed and "(no. " in printed and "J-SHIS" not in printed

    before = (tmp_path / "a/study.toml").read_bytes()
    status, printed = command(capsys, "draft", example / "piers.csv", "--out", tmp_path / "a")
    assert (status, "exists already" in printed) == (2, True)
    assert (tmp_path / "a/study.toml").read_bytes() == before
    add_made_up_hazard(tmp_path / "a")
    assert "J-SHIS" not in command(capsys, "check", tmp_path / "a")[1]


def test_lists_with_the_same_ids_are_kept_apart(example, tmp_path, capsys):
    copies = [shutil.copy(example / "buildings.csv", tmp_path / f"{name}.csv") for name in "ab"]
    study, _ = draft(capsys, tmp_path / "study", *copies, example / "hazard")
    assert study["assets"]["buildings"][0]["file"] == "../a.csv"
    assert check_study(tmp_path / "study")[0] == {"buildings": 16}


def test_logs_alone_become_sites(example, tmp_path, capsys):
    _, printed = draft(capsys, tmp_path, example / "boreholes", example / "hazard")
    assert "needs value_yen" in printed
    give_defaults(tmp_path, value_yen=1e8)
    assert check_study(tmp_path)[0] == {"liquefaction": 4}


def test_a_list_of_no_known_kind_is_not_guessed_at(tmp_path, capsys):
    write_csv(tmp_path / "list.csv", [{"名称": "甲", "緯度": 34.5, "経度": 135.5}])
    status, printed = command(capsys, "draft", tmp_path / "list.csv", "--out", tmp_path / "study")
    assert (status, "tell what kind of asset" in printed) == (2, True)
    assert not (tmp_path / "study").exists()


def test_the_bridges_of_yamaguchi(real_data, tmp_path, capsys):
    file = real_data / "data/registers/yamaguchi_bridges.csv"
    draft(capsys, tmp_path, file)
    add_made_up_hazard(tmp_path)
    give_defaults(tmp_path, annual_budget_yen=300_000_000)
    results = run_study(tmp_path, report=True)
    programme, plan = results.table("programme"), results.table("plan")
    assert programme["year"].tolist() == sorted(set(plan["year"])) == [1, 2, 3, 4, 5]
    assert programme["cost_yen"].between(2.9e8, 3e8).all()
    assert sorted(results.table("surveys")["asset_id"]) == sorted(
        results.table("options")["asset_id"]
    )
    published = pd.read_csv(file, index_col=0)
    medians = results.table("bridge_medians").query("option == 'as_is'")
    bridges = results.table("ranking").merge(medians).set_index("asset_id")
    assert sorted(bridges.index) == sorted(published.index) and len(bridges) == 4292
    assert (bridges["annual_loss_yen"] > 0).all()
    assert (bridges.head(100)["spans"] > 1).all()
    boxes = published.index[published["橋梁の種類"].str.contains("ボックス")]
    assert set(bridges.loc[boxes, "bridge_class"]) == {"culvert"}
    assert ((bridges["material"] == "unknown") & (bridges["form"] == "unknown")).sum() == 2


BUILDING = {"structure": "rc", "built_year": 1975, "floor_area_m2": 3000}


@pytest.mark.parametrize(
    ("name", "defaults", "count", "alike"),
    [
        ("takamatsu_reservoir_list.xlsx", {"height_m": 5}, 841, True),
        ("takamatsu_municipal_housing.xlsx", BUILDING, 30, True),
        ("yaizu_elementary_school.csv", BUILDING, 13, True),
        ("earth_dam_sections_1934.csv", {"hazard_id": "H"}, 140, False),
    ],
)
def test_the_other_real_lists(real_data, tmp_path, capsys, name, defaults, count, alike):
    draft(capsys, tmp_path, real_data / "data/registers" / name)
    give_defaults(tmp_path, **defaults)
    study = tmp_path / "study.toml"
    text = study.read_text("utf-8")
    assert 'basis = "observed"' in text
    study.write_text(text.replace("[analysis]\n", "[analysis]\nsamples = 128\n"), "utf-8")
    write_csv(tmp_path / "hazard/own.csv", power_law())
    if alike:
        add_made_up_hazard(tmp_path)
    results = run_study(tmp_path)
    ranking = results.table("ranking")
    assert (len(ranking), set(ranking["evidence"])) == (count, {"register"})
    options = results.table("options")  # no rule is for a dam
    assert len(options) == count * alike and (options["benefit_yen"] > 0).all()
    assert ranking["name"].notna().all() and (ranking["annual_loss_yen"] > 0).all()
    assert results.table("problems")["message"].str.contains("only hazard tells").any() == alike
