"""Yoshii, Nakagawa, Uchida and Feng, Tables 3 and 4: NEL and PML at 65 cm/s."""

import numpy as np
import pytest

from georisk.models.buildings.seismic_index import weak_is
from tests.helpers.studies import building, run_study, write_study

# case: is_value, use, NEL %, PML % as printed, PML % recomputed without rounding Is90
TABLE_3 = {
    "1a": ("", "apartment", 1.75, 26.27, 26.32),
    "1b": ("", "office", 0.71, 13.92, 13.92),
    "2a": (0.585, "", 1.75, 11.94, 11.89),
    "2b": (0.740, "", 0.71, 6.26, 6.29),
}


@pytest.fixture(scope="module")
def ranking(tmp_path_factory):
    rows = [building(case, is_value=v[0], use=v[1]) for case, v in TABLE_3.items()]
    study = write_study(tmp_path_factory.mktemp("yoshii"), buildings=rows)
    return run_study(study).table("ranking").set_index("asset_id")


@pytest.mark.parametrize("case", TABLE_3)
def test_table_3(ranking, case):
    _, _, nel, printed, recomputed = TABLE_3[case]
    found = ranking.loc[case]
    assert found["pml_level"] == pytest.approx(65)
    assert 100 * found["nel_ratio"] == pytest.approx(nel, abs=0.005)
    assert 100 * found["pml_ratio"] == pytest.approx(recomputed, abs=0.005)
    # Is90 is printed to three digits; half of the last moves the PML by up to 0.5 %.
    assert 100 * found["pml_ratio"] == pytest.approx(printed, rel=0.005)


def test_table_4():
    is_value, log_sd = np.array([[0.585, 0.740, 0.585, 0.740], [0.516, 0.476, 0.240, 0.240]])
    ratios = weak_is(is_value, 0.345, log_sd) / is_value
    assert ratios == pytest.approx([0.372, 0.396, 0.534, 0.534], abs=0.0005)
