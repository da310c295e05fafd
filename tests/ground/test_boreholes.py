import math
import zipfile

import pytest

from georisk.core.problems import InputError
from georisk.example.boreholes import log_xml, soil_tests_xml
from georisk.ground.boreholes.layers import layers_of, with_n_throughout
from georisk.ground.boreholes.log import read_log
from georisk.ground.boreholes.samples import SampleList
from georisk.ground.soil_names import soil_type
from georisk.tables.files import SourceFile
from tests.helpers.liquefaction import prepared, site
from tests.helpers.studies import write_csv

STRATA = [(2.8, "細砂"), (3.1, "砂"), (6, "砂質シルト"), (21, "砂礫")]
TESTS = [(1.15, 4, 300), (2.15, 3, 450), (4.15, 0, 400), (7.15, 50, 30), (8, 50, 0)]
IN_FOLDER = 'boreholes = ["logs"]'


def xml(strata=STRATA, tests=TESTS, water=(1.5,), **more):
    return log_xml("B-1", strata, tests, water, **more)


def save(path, text, encoding="cp932"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return SourceFile.at(path)


@pytest.fixture
def read(tmp_path):
    return lambda text, encoding="cp932": read_log(save(tmp_path / "B.xml", text, encoding))


@pytest.fixture
def check(tmp_path):
    def check(text, toml="", **changes):
        save(tmp_path / "logs/B.xml", text)
        return prepared(tmp_path, [site(**{"water_table_m": ""} | changes)], None, IN_FOLDER + toml)

    return check


@pytest.mark.parametrize("version", ["1.10", "2.10", "3.00", "4.00"])
@pytest.mark.parametrize("encoding", ["cp932", "utf-8", "utf-8-sig", "utf-16"])
def test_every_version_and_encoding_gives_the_same_layers(read, version, encoding):
    layers = layers_of(read(xml([(2.8, "細砂①"), *STRATA[1:]], version=version), encoding))
    layers = with_n_throughout(layers, lambda soil: soil_type(soil, {}).soil_class, {})
    assert [(layer.top_m, layer.bottom_m, layer.n_value) for layer in layers] == [
        (0, 1.8, 4),
        (1.8, 2.8, 2),
        (2.8, 3.1, 2),
        (3.1, 6, 0),
        (6, 7.5825, 300),
        (7.5825, 21, 300),
    ]
    assert layers[2].assumed == "no test in this stratum; N from 2.3 m"
    assert "own weight" in layers[3].assumed
    assert "refusal" in layers[5].assumed


def test_the_unit_comes_from_the_version_and_not_from_the_number(read):
    text = xml(tests=[(1, 10, 300)], version="3.00")
    assert read(text).tests[0].n_value == 10
    assert read(text.replace('"3.00"', '"4.00"')).tests[0].n_value == 100


def test_a_log_that_uses_another_versions_layers(read):
    assert len(read(xml(version="1.10").replace('"1.10"', '"2.10"')).strata) == 4


def test_padded_numbers_and_unusable_tests(read):
    text = xml().replace(">2.80<", ">002.80<").replace("回数>4<", "回数>０４<")
    log = read(text.replace("回数>3<", "回数>?<"))
    assert (log.strata[0].bottom_m, log.tests[0].n_value, len(log.tests)) == (2.8, 4, 4)
    assert 'at "2.15" m, with "?" blows' in log.remarks[0]


@pytest.mark.parametrize(
    "level",
    ["-99.99", "9999", "9999.00", "999.99", "99.99", "-9999.00", "-99.90", "-", "", "145.3"],
)
def test_stand_ins_are_no_water(read, level):
    assert math.isnan(read(xml(water=[level])).water.depth_m)
    assert read(xml(water=[level, "9.90"])).water.depth_m == 9.9


@pytest.mark.parametrize(
    ("levels", "depth_m", "doubt"),
    [
        (["0.00"], 0, "may mean not measured"),
        (["0.00", "2.5", "3.0"], 2.5, ""),
        (["0-2.30"], 0, "2.3 m above the collar"),
        (["000.43"], 0.43, ""),
    ],
)
def test_doubtful_water_levels(read, levels, depth_m, doubt):
    water = read(xml(water=levels)).water
    assert (water.depth_m, bool(water.suspicion)) == (depth_m, bool(doubt))
    assert doubt in (water.suspicion or "")


def test_settled_unconfined_water_is_preferred(read):
    text = xml(water=[0.5, 0.7, 3.0, 0.2], version="3.00")
    for level, tag, code in [
        (0.7, "水位種別コード", 13),
        (0.7, "掘削状況コード", 4),
        (3.0, "掘削状況コード", 4),
        (0.2, "水位種別コード", 91),
    ]:
        end = f">{level}</孔内水位_孔内水位>"
        text = text.replace(end, f"{end}<孔内水位_{tag}>{code}</孔内水位_{tag}>")
    water = read(text).water
    assert water[:2] == (3.0, "log: the reading after drilling")
    assert "as high as 0.5 m" in water.suspicion


def test_a_site_takes_its_position_from_a_log_on_the_tokyo_datum(check):
    """The usual linear approximation is good to about 10 m, a ten-thousandth of a degree."""
    lat, lon = 35.68, 139.76
    row = check(xml(lat=lat, lon=lon).replace("<測地系>1", "<測地系>0")).rows.iloc[0]
    assert row.lat == pytest.approx(lat - 1.0695e-4 * lat + 1.7464e-5 * lon + 0.0046017, abs=1e-4)
    assert row.lon == pytest.approx(lon - 4.6038e-5 * lat - 8.3043e-5 * lon + 0.010040, abs=1e-4)
    assert check(xml(lat=lat, lon=lon)).rows["lat"].item() == pytest.approx(lat)
    assert check(xml(), lat=34, lon=135).rows["lat"].item() == 34
    unstated = check(xml().replace("<測地系>1", "<測地系>"), hazard_id="")
    assert "stated datum" in unstated.errors[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-200], "not well-formed"),
        (lambda text: "", "not well-formed"),
        (lambda text: text.replace('.DTD">', '.DTD" [<!ENTITY a "b">]>'), "declares entities"),
        (lambda text: text.replace("ボーリング情報", "他"), "is not a borehole log"),
        (lambda text: text.replace("コア情報", "他"), "has no <コア情報>"),
        (lambda text: text.replace('"4.00"', '"5.00"'), "unit of its penetrations"),
        (lambda text: text.replace(">3.10<", ">1.10<"), 'layer 2 ends at "1.10"'),
        (lambda text: text.replace(">3.10<", "><"), 'layer 2 ends at ""'),
        (
            lambda text: text.replace(
                "<標準貫入試験>", "<標準貫入試験><標準貫入試験_0_10打撃回数/>"
            ),
            "names its steps in cm",
        ),
    ],
)
def test_damaged_files(read, change, message):
    with pytest.raises(InputError, match=message):
        read(change(xml()))


def test_the_dtd_beside_a_log_is_never_read(read, tmp_path):
    (tmp_path / "own.dtd").write_text('<!ENTITY name "砂">', encoding="utf-8")
    text = xml().replace("BED0400.DTD", (tmp_path / "own.dtd").as_uri())
    assert len(read(text).strata) == 4
    with pytest.raises(InputError, match="undefined entity"):
        read(text.replace("細砂", "&name;"))


def test_an_unknown_name_is_reported_and_can_be_defined(check, tmp_path):
    text = xml([(3, "崩積土"), (21, "軟岩")])
    case = check(text)
    assert '"崩積土" is not known and was taken as sand' in case.warnings[0]
    assert case.boreholes["assumed"][0] == "soil name not known, taken as sand"
    own = {"soil_class": "sand", "fines_pct": 22, "d50_mm": 0.5, "unit_weight_kn_m3": 18}
    write_csv(tmp_path / "soils.csv", [{"soil": "崩積土"} | own])
    case = check(text, '\n[liquefaction]\nsoils = "soils.csv"')
    assert not case.warnings
    assert case.boreholes.loc[0, list(own)].to_dict() == own


def test_no_water_and_no_tests_are_errors(check):
    assert "gives no water level (it records no water)" in check(xml(water=["-99.99"])).errors[0]
    assert not check(xml(water=[]), water_table_m=2).errors
    (error,) = check(xml([(2, "盛土"), (50, "頁岩")], [])).errors
    assert "has no standard penetration test (rock from 2 m)" in error


def test_measured_values_win_in_a_zipped_delivery(tmp_path):
    samples = [(1.0, 5, 83, 0.21, -1), (2.2, "", 75, -1, ""), (4.0, 0, 30, "", 12.5)]
    with zipfile.ZipFile(tmp_path / "d.zip", "w") as archive:
        archive.writestr("BORING/DATA/BED0001.XML", xml().encode("cp932"))
        archive.writestr("BORING/TEST/STB0001.XML", soil_tests_xml("B-1", samples).encode("cp932"))
        archive.writestr("BORING/LOG/BRG0001.PDF", b"\0\1")
        archive.writestr("INDEX_D.XML", "<gpdata/>")
    case = prepared(tmp_path, [site(borehole_id="BED0001")], None, 'boreholes = "d.zip"')
    table = case.boreholes[:4]
    assert not case.errors
    assert not any("no site uses" in warning for warning in case.warnings)
    assert table["fines_pct"].tolist() == [12, 25, 9, 70]
    assert table["d50_mm"].tolist() == [0.21, 0.21, 0.37, 0.04]
    assert table["fines_source"].tolist() == ["measured", "measured", "default for 砂", "measured"]
    assert table["d50_source"][3] == "default for 砂質シルト"
    assert table["plasticity_index"].fillna(-9).tolist() == [0, 0, -9, 12.5]
    assert table["assessed"].all()


def test_a_clay_that_its_test_calls_non_plastic_is_assessed_with_a_warning(check, tmp_path):
    save(tmp_path / "logs/BED1.XML", xml([(3, "粘土"), (21, "軟岩")]))
    save(tmp_path / "logs/STB1.XML", soil_tests_xml("B-1", [(2, 0, 20, "", -1)]))
    case = check(xml(), borehole_id="BED1")
    assert case.boreholes["assessed"][1]
    assert "does not mean untested" in case.warnings[-1]


def test_soil_tests_inside_an_old_log(read):
    values = {"上端深度": 1, "粒度_礫": 10, "粒度_砂": 60, "粒度_シルト": 30, "粒度_粘土": 30}
    record = "".join(f"<土質試験結果_{k}>{v}</土質試験結果_{k}>" for k, v in values.items())
    end = "</コア情報>"
    text = xml(version="1.10").replace(end, f"<土質試験結果>{record}</土質試験結果>{end}")
    assert layers_of(read(text))[0].fines_pct == 30


def test_doubtful_soil_tests_are_reported(tmp_path):
    tests = save(tmp_path / "STB1.XML", soil_tests_xml("B-2", [(1.0, 60, 70, 0.2, "")]))
    log = read_log(save(tmp_path / "BED1.XML", xml()), SampleList(tests))
    assert math.isnan(log.samples[0].fines_pct)
    assert 'are for "B-2"' in log.remarks[0]
    assert '砂分 "70"' in log.remarks[1]


def test_repeated_names_need_their_path(tmp_path):
    for folder, water_m in (("a", 1), ("b", 2), ("c", 3)):
        save(tmp_path / f"logs/{folder}/BED0001.XML", xml(water=[water_m]))
    ids = ["logs/a/BED0001", "b\\bed0001.xml", "BED0001"]
    sites = [site(f"S{n}", borehole_id=name, water_table_m="") for n, name in enumerate(ids)]
    case = prepared(tmp_path, sites, None, IN_FOLDER)
    assert case.rows["water_table_m"][:2].tolist() == [1, 2]
    assert '"BED0001" names 3 files' in case.errors[0]
    assert any(w.startswith("logs/c/BED0001.XML: no site uses") for w in case.warnings)
