"""The conversion's scatter and correction, against closed forms and a simulation."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.helpers.studies import corrected_gal, lognormal_study, power_law, run_study, write_csv

RATE_475 = -np.log1p(-1 / 475)
SCALE, EXPONENT = 10 ** (-0.23 + 0.51 * 2.68), 0.51 * 1.72


@pytest.mark.parametrize("log_sd", [0.002, 0.2, 0.45, 0.7])
@pytest.mark.parametrize("slope", [1.5, 3])
def test_a_power_law_is_raised_by_its_closed_form(tmp_path, slope, log_sd):
    curve = power_law(slope=slope, years=1, levels=np.geomspace(0.5, 5000, 45))
    toml = f"[site]\npga_log_sd = {log_sd}"
    results = run_study(lognormal_study(tmp_path, curve, toml, measure="pga", median=2000))
    k, level_475 = slope / EXPONENT, SCALE * 65**EXPONENT
    raised = np.exp((k * log_sd) ** 2 / 2)
    rate = RATE_475 * (2000 / level_475) ** -k * np.exp((k * 0.4) ** 2 / 2) * raised
    (risk,) = results.table("ranking").itertuples()
    assert risk.annual_failure_probability == pytest.approx(rate, rel=0.01)
    assert risk.pml_level == pytest.approx(level_475 * raised ** (1 / k), rel=0.005)
    site = results.table("site").query("300 < level < 1000")
    exact = RATE_475 * (site["level"] / level_475) ** -k * raised
    assert site["annual_rate"].tolist() == pytest.approx(exact.tolist(), rel=0.01)


def test_the_scatter_is_new_in_every_earthquake(tmp_path):
    """Fifty years of two listed earthquakes, drawn one by one."""
    toml = "[site]\npga_log_sd = 0.45\n[scenarios]\nlisted_sigma_log10 = 0"
    study = lognormal_study(tmp_path, [], toml, measure="pga", median=600)
    earthquakes = {"near": (0.002, 70), "far": (0.1, 25)}
    rows = [
        {"hazard_id": "H", "event": name, "annual_probability": p, "measure": "pgv", "level": pgv}
        for name, (p, pgv) in earthquakes.items()
    ]
    write_csv(tmp_path / "hazard/list.csv", rows)
    rng, count = np.random.default_rng(0), 400_000
    capacity, failed, annual_yen = rng.lognormal(np.log(600), 0.4, count), np.zeros(count, bool), 0
    for p, pgv in earthquakes.values():
        log_median, rate = np.log(SCALE * pgv**EXPONENT), -np.log1p(-p)
        shaken = np.repeat(np.arange(count), rng.poisson(50 * rate, count))
        failed[shaken[rng.lognormal(log_median, 0.45, len(shaken)) > capacity[shaken]]] = True
        annual_yen += 1e8 * rate * norm.cdf(log_median, np.log(600), np.hypot(0.4, 0.45))
    results = run_study(study)
    ours = results.table("ranking")["horizon_failure_probability"].item()
    assert ours == pytest.approx(failed.mean(), rel=0.01)
    assert results.table("events")["annual_loss_yen"].sum() == pytest.approx(annual_yen, rel=0.02)


def test_a_curve_of_pga_is_not_scattered_again(tmp_path):
    curve = power_law(measure="pga", level_475=400)
    losses = [
        run_study(lognormal_study(tmp_path / name, curve, toml, measure="pga", median=600))
        .table("ranking")["annual_loss_yen"]
        .item()
        for name, toml in (("none", ""), ("some", "[site]\npga_log_sd = 0.45"))
    ]
    assert losses[0] == losses[1]


def test_scatter_does_not_hide_a_curve_that_ends_early(tmp_path):
    curve = power_law(levels=[5, 10, 20, 40])
    study = lognormal_study(tmp_path, curve, "[site]\npga_log_sd = 0.45", measure="pga", median=600)
    assert "curve-ends-early" in set(run_study(study).table("problems")["code"])


def chance_of_failure(pgv_cm_s, median_gal, log_sd):
    return norm.cdf(np.log(corrected_gal(pgv_cm_s) / median_gal) / np.hypot(0.4, log_sd))


@pytest.mark.parametrize("log_sd", [0, 0.45])
@pytest.mark.parametrize("median_gal", [150, 900])
def test_a_corrected_curve_is_exact_between_its_points(tmp_path, median_gal, log_sd):
    curve = power_law(slope=2, years=1, levels=[2, 65, 3000])
    toml = f'[site]\npga_conversion = "by_level"\npga_log_sd = {log_sd}'
    results = run_study(lognormal_study(tmp_path, curve, toml, measure="pga", median=median_gal))
    edges = np.geomspace(2, 3000, 4000)
    rates = -np.diff(RATE_475 * (edges / 65) ** -2)
    rate = rates @ chance_of_failure(np.sqrt(edges[1:] * edges[:-1]), median_gal, log_sd)
    # Only a year's worst earthquake counts, which takes off about half the rate.
    ours = results.table("ranking")["annual_failure_probability"].item()
    assert ours == pytest.approx(rate, rel=0.01 + rate / 2)
    if not log_sd:
        site = np.log(results.table("site")[["level", "annual_rate"]])
        at_20_cm_s = np.interp(np.log(corrected_gal(20)), site["level"], site["annual_rate"])
        assert np.exp(at_20_cm_s) == pytest.approx(RATE_475 * (20 / 65) ** -2, rel=1e-4)


@pytest.mark.parametrize("log_sd", [0, 0.45])
@pytest.mark.parametrize("pgv_cm_s", [14, 30])
def test_scenarios_correct_each_level_that_an_earthquake_may_bring(tmp_path, pgv_cm_s, log_sd):
    toml = f'[site]\npga_conversion = "by_level"\npga_log_sd = {log_sd}\n'
    toml += "[scenarios]\nlisted_sigma_log10 = 0.2"
    study = lognormal_study(tmp_path, [], toml, measure="pga", median=300)
    row = {"hazard_id": "H", "event": "E", "annual_probability": 0.001, "measure": "pgv"}
    write_csv(tmp_path / "hazard/list.csv", [row | {"level": pgv_cm_s}])
    shaking = pgv_cm_s * 10 ** (0.2 * norm.ppf((np.arange(4000) + 0.5) / 4000))
    annual_yen = 1e8 * 0.001 * chance_of_failure(shaking, 300, log_sd).mean()
    results = run_study(study)
    (event,) = results.table("events").itertuples()
    assert event.level == pytest.approx(corrected_gal(pgv_cm_s))
    assert event.annual_loss_yen == pytest.approx(annual_yen, rel=0.02)
    whole = results.table("portfolio").iloc[-1]
    error_yen = 3 * whole["annual_loss_se_yen"] + 0.02 * annual_yen
    assert whole["annual_loss_yen"] == pytest.approx(annual_yen, abs=error_yen)
