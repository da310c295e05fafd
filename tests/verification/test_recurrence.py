"""Sources that come at most once in a window, against closed forms."""

import numpy as np
import pytest
from scipy.stats import norm

import georisk
from tests.helpers import jshis
from tests.helpers.studies import lognormal_study, run_study

OBSERVED = '[analysis]\nbasis = "observed"\nhorizon_years = 30\n'
LEVELS = np.geomspace(1, 900, 70)
LOG_SD = 0.45


def exceeding(probability, median):
    return probability * norm.sf(np.log(LEVELS), np.log(median), LOG_SD)


def failing(shaking, capacity, log_sd=LOG_SD):
    """The chance that one earthquake of this median fails the asset."""
    return norm.cdf(np.log(shaking / capacity) / np.hypot(log_sd, 0.4))


NANKAI, SAGAMI = exceeding(0.8, 40), exceeding(0.5, 25)
BACKGROUND = -np.expm1(-30 * exceeding(0.02, 12))


def either(*probabilities):
    return 1 - np.prod([1 - p for p in probabilities], axis=0)


def study(folder, toml, capacity, files=(), **columns):
    lines = np.column_stack([LEVELS, *columns.values()])
    text = f"# BV, {', '.join(columns)}\n" + "".join(
        ",".join(f"{value:.6e}" for value in line) + "\n" for line in lines
    )
    jshis.write_files(folder / "hazard", {jshis.CURVE: text, **dict(files)})
    lat, lon = jshis.OSAKA
    return lognormal_study(folder, [], toml, median=capacity, hazard_id="", lat=lat, lon=lon, arv=1)


def risk(study):
    return next(run_study(study).table("ranking").itertuples())


@pytest.mark.parametrize("capacity", [15, 40, 120])
@pytest.mark.parametrize("told", ["each", "one and the sum"])
def test_recurring_sources_count_once_and_the_background_as_poisson(tmp_path, capacity, told):
    columns = {"TTL_MTTL": either(NANKAI, SAGAMI, BACKGROUND), "PLE_ANNKI": NANKAI}
    columns |= {"PLE_ASGMI": SAGAMI} if told == "each" else {"PLE_MTTL": either(NANKAI, SAGAMI)}
    rates = np.array([0.8 / 30, 0.5 / 30, 0.02])
    exact = 1 - np.prod(1 - rates * failing(np.array([40, 25, 12]), capacity))
    results = run_study(study(tmp_path, OBSERVED, capacity, **columns))
    assert results.table("ranking")["annual_loss_yen"].item() == pytest.approx(
        1e8 * exact, rel=0.01
    )
    assert "recurrence" not in set(results.table("alternatives")["subject"])


@pytest.mark.parametrize("horizon", [1, 10, 20, 30])
def test_one_source_alone_fails_an_asset_with_its_share_of_the_window(tmp_path, horizon):
    toml = f'[hazard]\nsource = "PLE_ANNKI"\n{OBSERVED.replace("30", str(horizon))}'
    columns = {"TTL_MTTL": either(NANKAI, BACKGROUND), "PLE_ANNKI": NANKAI}
    results = run_study(study(tmp_path, toml, 30, **columns))
    exact = 0.8 * horizon / 30 * failing(40, 30)
    ours = results.table("ranking")["horizon_failure_probability"].item()
    assert ours == pytest.approx(exact, rel=0.02)
    assert "one-source" in set(results.table("problems")["code"])


def test_a_source_that_the_file_lacks_is_refused_with_those_it_has(tmp_path):
    path = study(tmp_path, '[hazard]\nsource = "PLE_ANNKI"\n', 30, TTL_MTTL=NANKAI, PPE_MTTL=NANKAI)
    with pytest.raises(georisk.InputError, match=r"no column for hazard.source.*PPE_MTTL"):
        run_study(path)


def test_where_sources_are_not_told_apart_the_gap_is_listed_and_joins_no_range(tmp_path):
    columns = {"TTL_MTTL": either(NANKAI, BACKGROUND), "PPE_MTTL": NANKAI}
    results = run_study(study(tmp_path / "observed", OBSERVED, 15, **columns))
    (firm,) = results.table("robustness").itertuples()
    exact = 1 - (1 - 0.8 / 30 * failing(40, 15)) * (1 - 0.02 * failing(12, 15))
    assert firm.main_cause == "recurrence"
    assert firm.annual_loss_low_yen == pytest.approx(1e8 * exact, rel=0.01)
    poisson = risk(study(tmp_path / "papers", "", 15, **columns))
    assert firm.annual_loss_high_yen == poisson.annual_loss_yen
    assert results.table("ranking")["annual_loss_low_yen"].item() == poisson.annual_loss_low_yen
    once = risk(study(tmp_path / "once", '[hazard]\nrecurrence = "once"\n', 15, **columns))
    assert firm.annual_loss_low_yen == pytest.approx(once.annual_loss_yen, rel=1e-9)


@pytest.mark.parametrize("process", ["BPT", "POI"])
def test_fault_tables_tell_a_recurring_source_apart(tmp_path, process):
    """Mw 7 on a vertical plane from 2 km deep, right under the mesh's centre."""
    median = 1.41 * 10 ** (0.58 * 7 + 0.0038 * 10 - 1.29 - 0.002 * 2) / (2 + 0.0028 * 10**3.5)
    log_sd = 0.23 * np.log(10)
    files = {
        jshis.ACTIVITY: jshis.activity_text(("F000101", process, 0.8, "Made-up fault")),
        jshis.SHAPE: jshis.shape_text(("F000101", -7.0, (34.5, 135.50625, 2, 40, 16, 0, 90))),
    }
    total = 0.8 * norm.sf(np.log(LEVELS), np.log(median), log_sd)
    ours = risk(study(tmp_path, OBSERVED, 30, files, TTL_MTTL=total)).annual_loss_yen
    once = 1e8 * 0.8 / 30 * failing(median, 30, log_sd)
    assert ours == pytest.approx(once, rel=0.02) if process == "BPT" else ours > 1.6 * once


def test_scatter_and_recurrence_act_together(tmp_path):
    rows = [
        {"hazard_id": "H", "measure": "pgv", "level": level, "probability": p, "years": 30}
        for level, p in zip(LEVELS, NANKAI, strict=True)
    ]
    toml = f'[hazard]\nrecurrence = "once"\n[site]\npga_conversion = "ratio"\n{OBSERVED}'
    ours = risk(lognormal_study(tmp_path, rows, toml, measure="pga", median=500))
    chance = failing(400, 500, np.hypot(LOG_SD, 0.45))
    assert ours.annual_failure_probability == pytest.approx(0.8 / 30 * chance, rel=0.01)
    assert ours.horizon_failure_probability == pytest.approx(0.8 * chance, rel=0.02)
