"""The stock's whole distribution of Is, the paper's five states, and constants of the user's."""

import numpy as np
import pytest
from scipy.stats import norm

import georisk
from tests.helpers.studies import building, run_study, write_study

OBSERVED = '[analysis]\nbasis = "observed"\n'


def at_100(folder, toml, **cells):
    results = run_study(write_study(folder, None, toml, buildings=[building("B", **cells)]))
    reached = results.table("fragility").query("level == 100").set_index("state")["probability"]
    loss = results.table("loss").query("level == 100").iloc[0]
    return reached.to_dict(), loss["mean_loss_yen"] / 1e9, loss["pml_yen"]


def eq_1(v0, is_value, log_sd=0.6):
    return norm.cdf(np.log(100 / (v0 * is_value / 0.4)) / log_sd)


def test_an_unsurveyed_building_is_any_of_the_stock(tmp_path):
    stock = 0.585 * np.exp(0.516 * norm.ppf((np.arange(10**5) + 0.5) / 10**5) - 0.516**2 / 2)
    assert stock.mean() == pytest.approx(0.585, rel=1e-4)
    reached, _, pml_yen = at_100(tmp_path / "observed", OBSERVED, is_value="", use="apartment")
    assert reached["severe"] == pytest.approx(eq_1(200, stock).mean(), rel=1e-3)
    assert pml_yen == at_100(tmp_path / "papers", "", is_value="", use="apartment")[2]


def test_structure_and_year_go_before_the_stock(tmp_path):
    cells = {"is_value": "", "use": "office", "structure": "RC", "built_year": 1975}
    assert "total_collapse" in at_100(tmp_path, OBSERVED, **cells)[0]


def test_a_surveyed_building_is_the_same_on_both_bases(tmp_path):
    assert at_100(tmp_path / "observed", OBSERVED) == at_100(tmp_path / "papers", "")


def test_the_two_further_states_are_the_papers_and_change_no_loss(tmp_path):
    reached, ratio, _ = at_100(tmp_path / "five", "[buildings]\nall_states = true")
    assert [reached["slight"], reached["collapse"]] == pytest.approx(eq_1(np.array([50, 250]), 0.5))
    assert ratio == pytest.approx(at_100(tmp_path / "three", "")[1])


def test_the_constants_can_be_changed(tmp_path):
    toml = (
        "[buildings]\ndamage_log_sd = 0.5\nmedian_pgv_cm_s = { severe = 180 }\n"
        "loss_ratio = { minor = 0, moderate = 0, severe = 0.8 }\noffice = { mean_is = 0.6 }"
    )
    _, ratio, _ = at_100(tmp_path, toml, is_value="", use="office")
    assert ratio == pytest.approx(0.8 * eq_1(180, 0.6, 0.5))


def test_medians_that_fall_are_refused(tmp_path):
    with pytest.raises(georisk.InputError, match="must rise"):
        at_100(tmp_path, "[buildings]\nmedian_pgv_cm_s = { minor = 160 }")
