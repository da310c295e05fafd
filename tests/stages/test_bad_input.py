import pytest

from georisk import InputError
from tests.helpers.studies import (
    building,
    check_study,
    command,
    power_law,
    run_study,
    write_csv,
    write_study,
)


def errors(study):
    with pytest.raises(InputError) as raised:
        check_study(study)
    return [str(problem) for problem in raised.value.problems]


def option(asset_id, **changes):
    return {"asset_id": asset_id, "option": "brace", "cost_yen": 1e6, "is_value": 0.9} | changes


def test_every_mistake_is_listed_at_once(tmp_path):
    rows = [
        building("ok"),
        building("negative", value_yen=-5),
        building("word", is_value="high"),
        building("twice"),
        building("twice"),
        building("swapped", lat=135.5, lon=34.7),
        building("lost", hazard_id="", lat=34.6937, lon=135.5022),
        building("unsurveyed", is_value=""),
        building(""),
    ]
    options = [option("nobody"), option("ok", angle_deg=30), option("unsurveyed", is_value="")]
    study = write_study(
        tmp_path, toml="[analysis]\nsample = 5\nseed = -1", buildings=rows, options=options
    )
    expected = [
        "buildings.csv, row 3, value_yen: -5 is not an asset's value",
        'buildings.csv, row 4, is_value: "high" is not a number',
        'buildings.csv, row 5, asset_id: "twice" must be unique',
        'buildings.csv, row 6, asset_id: "twice" must be unique',
        "buildings.csv, row 7, lat: 135.5 is no latitude; `lat` and `lon` are swapped",
        "buildings.csv, row 8, lat: no hazard curve for mesh 52350430",
        "buildings.csv, row 9, is_value: is blank",
        "buildings.csv, row 10, asset_id: is blank",
        'options.csv, row 2, asset_id: no asset "nobody"',
        "options.csv, row 3, angle_deg: buildings have no such column",
        "study.toml, analysis.seed: -1 cannot be used",
        'study.toml, analysis.sample: unknown key; did you mean "samples"?',
    ]
    found = errors(study)
    assert len(found) == len(expected), found
    assert [
        message[: len(start)] for message, start in zip(found, expected, strict=True)
    ] == expected


def test_skipping_ranks_the_rest_and_lists_those_left_out(tmp_path):
    rows = [building("ok"), building("bad", is_value=-1), building("lost", hazard_id="G")]
    options = [option("ok"), option("ok", option="free", cost_yen=0), option("bad"), option("lost")]
    results = run_study(write_study(tmp_path, buildings=rows, options=options), skip_invalid=True)
    assert results.table("ranking")["asset_id"].tolist() == ["ok"]
    assert results.table("options")["option"].tolist() == ["brace"]
    assert set(results.table("fragility")["asset_id"]) == {"ok"}
    listed = results.table("problems")[["severity", "asset_id", "row"]].to_numpy().tolist()
    assert listed == [["skipped", "bad", 3], ["skipped", "lost", 4], ["skipped", "ok", 3]]


def test_skipping_does_not_pass_over_a_bad_file_or_an_empty_ranking(tmp_path):
    study = write_study(tmp_path, buildings=[building("bad", is_value=-1)])
    with pytest.raises(InputError, match="no usable asset"):
        run_study(study, skip_invalid=True)
    write_study(tmp_path, buildings=[building("ok")])
    rising = [row | {"hazard_id": "G", "level": 9999 - row["level"]} for row in power_law()]
    write_csv(tmp_path / "hazard/more.csv", rising)
    with pytest.raises(InputError, match=r"more\.csv"):
        run_study(study, skip_invalid=True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"option": "as_is"}, "is kept for the asset as it stands"),
        ({"is_value": 99}, "99 is not a seismic index"),
        ({"colour": "red"}, "no such column to change"),
    ],
)
def test_an_option_is_checked_like_an_asset(tmp_path, changes, message):
    (found,) = errors(
        write_study(tmp_path, buildings=[building("B")], options=[option("B", **changes)])
    )
    assert found.startswith("options.csv, row 2")
    assert message in found


def test_an_option_that_changes_nothing_is_pointed_out(tmp_path):
    study = write_study(tmp_path, buildings=[building("B")], options=[option("B", is_value="")])
    (warning,) = run_study(study).table("problems").itertuples()
    assert (warning.file, warning.row) == ("options.csv", 2)
    assert "does not change" in warning.message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name = ", "is not valid TOML"),
        ("", "no usable asset|names no hazard file"),
        ('[assets]\nbuildings = "gone.csv"', "gone.csv: no such file"),
        ('[assets]\nbuilding = "buildings.csv"', 'did you mean "buildings"'),
        ('[assets]\nbuildings = "buildings.csv"', "names no hazard file"),
        (
            'hazard.files = "buildings.csv"\nassets.buildings = "buildings.csv"',
            "is no J-SHIS or JMA",
        ),
        ("analysis.discount_rate = 4", "discount_rate: 4 cannot be used"),
        ("analysis.samples = 1_000_000_000", "samples: 1000000000 cannot be used"),
        ("analysis = 3", "analysis: 3 cannot be used"),
    ],
)
def test_a_bad_study_file(tmp_path, text, message):
    study = write_study(tmp_path, buildings=[building("B")])
    study.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        check_study(study)


def test_a_curve_of_the_wrong_measure_is_not_converted_backwards(tmp_path):
    (found,) = errors(write_study(tmp_path, power_law(measure="pga"), buildings=[building("B")]))
    assert "is of pga, but this asset needs pgv or pgv_bedrock" in found


def test_check_gives_status_2_and_no_traceback(tmp_path, capsys):
    study = write_study(tmp_path, buildings=[building("B")])
    status, printed = command(capsys, "check", study)
    assert (status, printed.splitlines()[1:]) == (0, ["No errors. 1 asset: buildings 1."])
    write_study(tmp_path, buildings=[building("B", value_yen="")])
    status, printed = command(capsys, "check", study)
    assert (status, printed.startswith("buildings.csv, row 2, value_yen: is blank")) == (2, True)
    assert not (tmp_path / "results").exists()
