import pandas as pd
import pytest

from georisk.core.problems import Problems
from georisk.site import avs30
from georisk.tables.files import StudyFiles
from tests.helpers.liquefaction import layer, prepared, site
from tests.helpers.studies import write_csv

LOG = [layer(0, 2, 0), layer(2, 12, 8, soil="粘土"), layer(12, 20, 27)]


def from_landform(folder, **cells):
    blank = {column.name: column.blank for column in avs30.COLUMNS}
    given = {"arv": float("nan"), "avs30_m_s": float("nan"), "source_file": "a", "source_row": 2}
    blank["avs30_source"] = ""
    files, problems = StudyFiles(folder), Problems()
    rows = avs30.from_landform(pd.DataFrame([blank | given | cells]), files, problems)
    return rows.iloc[0], [str(problem) for problem in problems]


def test_from_a_log_only_when_asked(tmp_path):
    """Vs is 50 for N = 0, 100 × 2 in the clay and 80 × 3 in the sand, which goes on to 30 m."""
    rows = prepared(tmp_path, [site("A", avs30_from_log="yes"), site("B")], LOG).rows
    assert rows["avs30_m_s"][0] == pytest.approx(30 / (2 / 50 + 10 / 200 + 18 / 240))
    assert rows["avs30_source"][0] == "N values of B, continued below 20 m"
    assert rows.loc[1, ["avs30_m_s", "avs30_source"]].isna().all()


def test_ground_below_30_m_and_n_above_50_add_nothing(tmp_path):
    layers = [layer(0, 35, 200), layer(35, 40, 0)]
    rows = prepared(tmp_path, [site(avs30_from_log="yes")], layers).rows
    assert rows["avs30_m_s"].item() == pytest.approx(80 * 50 ** (1 / 3))


def test_a_short_log_or_a_second_source_is_an_error(tmp_path):
    assert "shorter than" in prepared(tmp_path, [site(avs30_from_log="yes")], LOG[:1]).errors[0]
    assert "keep one" in prepared(tmp_path, [site(avs30_from_log="yes", arv=2)], LOG).errors[0]


def test_the_built_in_landform_table_says_that_it_is_unconfirmed(tmp_path):
    row, problems = from_landform(tmp_path, landform="自然堤防", elevation_m=10.0)
    assert row.avs30_m_s == pytest.approx(10 ** (2.204 + 0.1))
    assert "unconfirmed" in row.avs30_source
    assert "unconfirmed" in problems[0]
    below_sea, _ = from_landform(tmp_path, landform="12", elevation_m=-2.0)
    assert below_sea.avs30_m_s == pytest.approx(10**2.204)


def test_own_landform_coefficients(tmp_path):
    write_csv(tmp_path / "c.csv", [{"landform": "fan", "c1": 2, "c2": 0.25}])
    row, problems = from_landform(tmp_path, landform="fan", elevation_m=16, landform_table="c.csv")
    assert (row.avs30_m_s, row.avs30_source) == (pytest.approx(200), "landform fan (c.csv)")
    assert not problems


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"landform": "扇状地", "elevation_m": 30.0}, "ground_gradient: is blank"),
        ({"landform": "埋め立地"}, 'did you mean "埋立地"'),
        ({"landform": "fan", "landform_table": "none.csv"}, "no such file"),
    ],
)
def test_landform_mistakes(tmp_path, cells, message):
    assert message in from_landform(tmp_path, **cells)[1][-1]


def test_a_given_value_wins_over_the_landform(tmp_path):
    row, problems = from_landform(tmp_path, landform="砂丘", avs30_m_s=300.0)
    assert (row.avs30_m_s, problems) == (300, [])
