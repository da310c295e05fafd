"""An address gives a position through a gazetteer. The towns here are made up."""

import numpy as np
import pandas as pd
import pytest

from georisk import InputError
from georisk.core.mesh import distance_km
from georisk.core.problems import Problems
from georisk.example.jshis import write_for_meshes
from georisk.surroundings.addresses import Gazetteer
from georisk.tables.files import SourceFile
from tests.helpers.registers import assumed, prepared, study_of
from tests.helpers.studies import check_study, run_study

TOWNS = """\
都道府県名,市区町村名,大字町丁目名,小字・通称名,緯度,経度
架空県,甲市,本町一丁目,,34.601,135.401
架空県,甲市,本町二丁目,,34.603,135.403
架空県,甲市,本町田,,34.61,135.41
架空県,甲市,北十二条,,34.62,135.42
架空県,甲市,緑ケ丘,,34.63,135.43
架空県,甲市,位置なし,,,
架空県,山郡乙町,大字中村,上野,34.70,135.50
架空県,山郡乙町,大字中村,下野,34.72,135.52
架空県,丙市東区,本町,,34.8,135.6
架空県,丙市東区,中央,,34.81,135.61
架空県,丙市西区,浜町,,34.82,135.62
別の県,甲市,緑ケ丘,,35.5,136.5
"""


@pytest.fixture(scope="module")
def gazetteer(tmp_path_factory):
    (path := tmp_path_factory.mktemp("towns") / "towns.csv").write_text(TOWNS, encoding="cp932")
    return Gazetteer([SourceFile.at(path)], Problems())


@pytest.mark.parametrize(
    ("address", "lat"),
    [
        *(("架空県甲市本町2丁目3-4", 34.603), ("〒123-4567 甲市本町２－３－４", 34.603)),
        *(("甲市本町1234", 34.602), ("甲市本町田5", 34.61), ("甲市北12条西", 34.62)),
        *(
            ("架空県 甲市 緑が丘1", 34.63),
            ("乙町中村字下野7", 34.72),
            ("山郡乙町大字中村99", 34.71),
        ),
        *(
            ("丙市本町1", 34.8),
            ("丙市中央区浜町1", 34.82),
            ("丙市中央区山町1", None),
            ("北12条5", 34.62),
        ),
        # In two municipalities, in none of a municipality's towns, or in another city altogether.
        *(
            ("甲市緑ヶ丘1", None),
            ("架空県甲市", None),
            ("甲市南町1", None),
            ("甲市位置なし1", None),
        ),
        *(("丁市本町田5", None), ("別の県丙市本町1", None), ("本町1234", None)),
    ],
)
def test_an_address_is_found_in_one_town_or_not_at_all(gazetteer, address, lat):
    town = gazetteer.find([address]).towns.get(address)
    assert (town and town.lat) == pytest.approx(lat)


def test_a_list_that_names_no_municipality_is_taken_to_be_in_the_one_that_has_its_towns(gazetteer):
    towns, municipality = gazetteer.find(["本町1234", "本町田5", "緑ヶ丘1"])
    assert (len(towns), municipality) == (3, "架空県甲市")
    assert gazetteer.find(["本町田5", "中村9"]) == ({}, "")


LIST = """\
施設番号,市区町村名,所在地,緯度,経度,Is値,価額
own,甲市,本町田1,34.61,135.41,0.4,1e8
found,甲市,本町田2,,,0.4,1e8
"""
BUILDINGS = '[assets]\nbuildings = "list.csv"\n'
WITH_TOWNS = BUILDINGS + '[surroundings]\naddresses = "towns.csv"'


def test_an_asset_placed_by_address_says_so_and_has_a_wider_range(tmp_path):
    study = study_of(tmp_path, WITH_TOWNS, list_csv=LIST, towns_csv=TOWNS)
    write_for_meshes(tmp_path / "hazard", {"51357332"})
    results = run_study(study)
    own, found = (results.table("ranking", name).iloc[0] for name in ("own", "found"))
    assert found[["lat", "lon", "annual_loss_yen"]].equals(own[["lat", "lon", "annual_loss_yen"]])
    width = {
        row.asset_id: row.annual_loss_high_yen / row.annual_loss_low_yen for row in (own, found)
    }
    assert width["found"] > 1.2 * width["own"]
    doubts = results.table("doubts").set_index("asset_id")
    variance = doubts["capacity_log_sd"] ** 2
    assert variance["found"] - variance["own"] == pytest.approx(0.26**2)
    assert (variance * doubts["capacity_shared"]).tolist() == pytest.approx([0.35**2 / 2] * 2)
    assert assumed(results, "lat, lon") == {"the point of its town": 1}
    assert "placed-by-address" in set(results.table("problems")["code"])


def test_what_an_address_lacks_is_said_first(tmp_path):
    text = "名称,所在地,Is値,価額\n甲,甲市南町1,0.4,1e8\n"
    for toml, code in ((BUILDINGS, "gazetteer-needed"), (WITH_TOWNS, "address-not-found")):
        study = study_of(tmp_path, toml, list_csv=text, towns_csv=TOWNS)
        (tmp_path / "hazard/curves.csv").unlink()
        with pytest.raises(InputError) as refusal:
            check_study(study)
        assert [problem.code for problem in refusal.value.problems] == [code]


def test_the_ponds_of_takamatsu_without_their_coordinates(real_data, tmp_path):
    ponds = pd.read_excel(
        real_data / "data/registers/takamatsu_reservoir_list.xlsx", engine="calamine"
    )
    towns = (real_data / "data/addresses/towns_japan.csv.gz").as_posix()
    toml = f"""[surroundings]\naddresses = "{towns}"
        [assets.earthfills]\nfile = "list.csv"\ndefaults.height_m = 5"""
    text = ponds.drop(columns=["latitude", "longitude"]).to_csv(index=False)
    rows, warnings = prepared(study_of(tmp_path, toml, list_csv=text), "earthfills")
    error_km = distance_km(rows["lat"], rows["lon"], ponds["latitude"], ponds["longitude"])
    assert rows["lat"].notna().mean() > 0.95 and "taken to be in 香川県高松市" in warnings
    assert np.nanmedian(error_km) < 1 and np.nanpercentile(error_km, 90) < 2
