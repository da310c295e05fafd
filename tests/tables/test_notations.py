"""Years, gradients, datums and free text, as registers write them."""

import pytest

from georisk.models.bridges.inputs import BridgeSettings
from georisk.models.bridges.types import bridge_type
from georisk.models.buildings.inputs import cost_item, structure_named
from georisk.tables.datums import datum_named, zone_named
from georisk.tables.notations import parse_year, run_per_rise


@pytest.mark.parametrize(
    ("cell", "year"),
    [
        *(
            (cell, 1974)
            for cell in ("1974", "1974.0", "１９７４年", "1974年度", "1974/3/31", "197403")
        ),
        *(
            (cell, 1974)
            for cell in ("昭和49年", "S49", "s49.3", "Ｓ．４９", "昭49", "昭和49年3月1日")
        ),
        *((cell, 1974) for cell in ("1974-03-31 00:00:00", "昭和49年(1974)", "1974(S49)年")),
        ("平成元年", 1989),
        ("H31", 2019),
        ("令和3年度", 2021),
        ("大正15年", 1926),
        ("M45", 1912),
    ],
)
def test_years(cell, year):
    assert parse_year(cell) == year


@pytest.mark.parametrize("cell", ["49", "27119", "昭和70年", "H0", "S49(1975)", "1970年代", "江戸"])
def test_what_is_no_certain_year_is_refused(cell):
    with pytest.raises(ValueError, match="year"):
        parse_year(cell)


def test_gradients():
    cells = {"1:2.0": 2, "１：１．８": 1.8, "2割": 2, "1割5分": 1.5, "5分": 0.5, "1.5割": 1.5}
    assert {cell: run_per_rise(cell) for cell in cells} == cells
    # The last is what Excel makes of a typed 1:2.
    assert not any(map(run_per_rise, ["2", "2:1", "1/2", "1:1.5～1:2", "勾配", "01:02:00"]))


def test_datums_and_zones():
    assert {datum_named(n) for n in ("日本測地系", "旧日本測地系", "Tokyo Datum")} == {"tokyo"}
    assert {datum_named(n) for n in ("日本測地系2011", "世界測地系", "JGD2000", "WGS 84")} == {
        "jgd"
    }
    assert {zone_named(n) for n in ("9", "09", "9.0", "Ⅸ", "第9系", "平面直角座標系IX系")} == {"9"}
    assert (datum_named("1"), zone_named("20"), zone_named("10")) == (None, None, "10")


@pytest.mark.parametrize(
    ("structure", "texts"),
    [
        ("wood", ["木造", "W", "Ｗ造", "木造一部RC造", "601", "timber"]),
        (
            "rc",
            [
                "RC",
                "ＲＣ造",
                "鉄筋コンクリート造",
                "SRC",
                "鉄骨鉄筋コンクリート造",
                "RC一部S",
                "WRC",
            ],
        ),
        ("steel", ["S", "S造", "鉄骨造", "重量鉄骨造", "steel", "604"]),
        ("light_steel", ["軽量鉄骨造", "LS", "light_steel", "light steel", "605"]),
        ("masonry", ["コンクリートブロック造", "CB", "補強CB造", "606"]),
        (None, ["非木造", "その他", "others", "yes"]),
    ],
)
def test_structures(structure, texts):
    assert {text: structure_named(text) for text in texts} == dict.fromkeys(texts, structure)


def test_uses():
    uses = {
        "小学校": "school",
        "市営住宅": "housing",
        "庁舎": "civic",
        "体育館": "other",
        "": "other",
    }
    assert {use: cost_item(use).removeprefix("building_") for use in uses} == uses


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("RC床版橋", ("rc", "slab", False)),
        ("ＰＣＴ桁橋", ("pc", "girder", False)),
        ("鋼Ｉ桁橋(w)", ("steel", "girder", False)),
        ("鋼H桁", ("steel", "rolled", False)),
        ("鋼床版橋", ("steel", "girder", False)),
        ("鉄筋コンクリート床版", ("rc", "slab", False)),
        ("PC箱桁橋", ("pc", "box", True)),
        ("PC単純箱桁", ("pc", "box", False)),
        ("3径間連続鋼鈑桁", ("steel", "girder", True)),
        ("RCラーメン橋", ("rc", "girder", True)),
        ("PCボックス", ("pc", "culvert", False)),
        ("RC+PCボックス", ("pc", "culvert", False)),
        ("ﾎﾞｯｸｽｶﾙﾊﾞｰﾄ", ("unknown", "culvert", False)),
        ("RC溝橋", ("rc", "culvert", False)),
        ("steel box girder", ("steel", "box", False)),
        ("concrete arch", ("rc", "arch", False)),
        ("石アーチ橋", ("other", "arch", False)),
        ("RC複合橋（T桁＋床版）", ("rc", "slab", False)),
        ("混合橋（鋼斜張+PC）", ("pc", "unknown", False)),
        ("RC床版+ボックス", ("rc", "slab", False)),
        ("その他", ("unknown", "unknown", False)),
    ],
)
def test_bridge_types(text, read):
    assert bridge_type(text, BridgeSettings().longest_span_m)[:3] == read
