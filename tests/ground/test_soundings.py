import pytest

from georisk.core.problems import InputError, Problems
from georisk.ground.soundings import read_soundings
from tests.helpers.slopes import saved


def read(folder, header, *cells):
    depths = (0.25, 0.5, 0.6)
    rows = "".join(f"P,0,1.00,{depth},{cell}\n" for depth, cell in zip(depths, cells, strict=True))
    file = saved(
        folder, "s.csv", f"asset_id,x_m,荷重Wsw(kN),貫入深さD(m),{header}\n{rows}", "cp932"
    )
    return read_soundings(file, Problems())["half_turns_per_m"].tolist()


@pytest.mark.parametrize(
    "header",
    [
        "Nsw",
        "1m当りの半回転数",
        "１ｍあたりの半回転数",
        "貫入量1m当たりの半回転数",
        "1m当りの半回転数Nsw",
    ],
)
def test_half_turns_for_each_metre(tmp_path, header):
    assert read(tmp_path, header, "自沈", 48, 200) == [0, 48, 200]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("半回転数Na,貫入量L(cm)", ("0,25", "12,25", "20,10")),
        ("Na,L", (",25", "12,25", "20,10")),
        ("半回転数,貫入量(m)", ("0,0.25", "12,0.25", "20,0.1")),
        ("半回転数", ("", "12", "20")),
    ],
)
def test_nsw_is_100_na_over_l(tmp_path, header, cells):
    assert read(tmp_path, header, *cells) == pytest.approx([0, 48, 200])


def test_a_sheet_with_no_half_turns_is_refused(tmp_path):
    with pytest.raises(InputError, match="Unused columns: 回した数"):
        read(tmp_path, "回した数", 0, 48, 200)
