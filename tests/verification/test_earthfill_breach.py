"""A breach by sliding, against the published formula and a simulation of it."""

import numpy as np
import pytest
from scipy.stats import norm

from georisk.models.earthfills.sliding import Sliding, breach_probability, log_displacement_cm
from georisk.site.conversion import RECORDED_OVER_CONVERTED
from tests.helpers.registers import assumed
from tests.helpers.studies import check_study, power_law, run_study, write_csv, write_study

TOML = '[analysis]\nbasis = "observed"\nsamples = 128\n[earthfills]\ncircles = 200\n'


def printed(r, pga_g, pgv):
    """Saygili and Rathje (2008), in the order that they give it."""
    polynomial = -1.56 - 4.58 * r - 20.84 * r**2 + 44.75 * r**3 - 30.50 * r**4
    return polynomial - 0.64 * np.log(pga_g) + 1.55 * np.log(pgv)


def test_the_displacement_is_the_published_one():
    ratio = np.array([0.05, 0.3, 0.9])
    assert log_displacement_cm(ratio, 490, 40) == pytest.approx(printed(ratio, 0.5, 40))


def test_the_chance_of_a_breach_equals_a_simulation():
    rng, count = np.random.default_rng(0), 10**6
    pgv = rng.lognormal(np.log(0.07 * 980), 0.47, count)
    slid_cm = rng.lognormal(printed(0.2, 1.0, pgv), 0.41 + 0.52 * 0.2)
    ours = breach_probability(np.array([[196.0], [990]]), np.array([980.0]), 0.8, Sliding())
    assert ours[:, 0] == pytest.approx([(slid_cm > 80).mean(), 0], rel=0.01)


@pytest.fixture(scope="module")
def ponds(tmp_path_factory):
    pond = {"hazard_id": "H", "height_m": 6, "value_yen": 1e8, "downstream_loss_yen": 1e9}
    rows = [
        pond | {"asset_id": "full", "water_level_m": 5.6},
        pond | {"asset_id": "stated", "water_level_m": 5.6, "p_breach": 0.25},
        pond | {"asset_id": "dry", "water_level_m": 0},
    ]
    options = [{"asset_id": "full", "option": "lower", "cost_yen": 1, "water_level_m": 4}]
    folder, curve = tmp_path_factory.mktemp("ponds"), power_law(measure="pga", level_475=500)
    return run_study(write_study(folder, curve, TOML, earthfills=rows, options=options))


def breached_share(ponds, asset_id, option="as_is"):
    own = ponds.table("fragility", asset_id).query("level == 800 and option == @option")
    reached = own.set_index("state")["probability"]
    return reached["breach"] / reached["slip"]


def test_lowering_the_water_makes_a_slip_less_likely_to_breach(ponds):
    assert 0 < breached_share(ponds, "full", "lower") < breached_share(ponds, "full") / 4
    assert breached_share(ponds, "dry") == 0


def test_a_stated_share_stands_and_none_is_assumed(ponds):
    assert breached_share(ponds, "stated") == pytest.approx(0.25)
    assert assumed(ponds, "p_breach") == {}


SLOPE, PGV_475, PGA_LOG_SD, FREEBOARD_M = 2.5, 65.0, 0.45, 1.25
EDGES_CM_S = np.geomspace(2, 2600, 400)
LOST_YEN = {"slip": 0.3e8, "breach": 1.1e9}


def on_pgv_curve(folder, toml="", pgv_475=PGV_475):
    pond = {"hazard_id": "H", "height_m": 5, "value_yen": 1e8, "downstream_loss_yen": 1e9}
    rows = [pond | {"asset_id": "P"}, pond | {"asset_id": "by PGA", "hazard_id": "A"}]
    curves = power_law(level_475=pgv_475, years=1) + power_law("A", "pga", 500, years=1)
    return run_study(write_study(folder, curves, TOML + toml, earthfills=rows))


def by_pgv(results, by_level):
    """The share of each critical acceleration, and its chances of slip and breach by PGV."""
    slip = results.table("fragility", "P").query("state == 'slip'")
    levels, shares = slip["level"].to_numpy(), np.diff(slip["probability"])
    critical_gal = np.sqrt(levels[1:] * levels[:-1])[shares > 0, None, None]
    pgv = np.sqrt(EDGES_CM_S[1:] * EDGES_CM_S[:-1])[:, None]
    median_gal = 10 ** (-0.23 + 0.51 * (2.68 + 1.72 * np.log10(pgv)))
    if by_level:
        median_gal *= np.exp(np.interp(np.log(pgv), *np.log([*RECORDED_OVER_CONVERTED.items()]).T))
    deviates = np.linspace(-6, 6, 241)
    pga_gal = median_gal * np.exp(PGA_LOG_SD * deviates)
    ratio = np.clip(critical_gal / pga_gal, 0.05, 1)
    log_cm, log_sd = printed(ratio, pga_gal / 980, pgv), 0.41 + 0.52 * ratio
    breach = (ratio < 1) * norm.sf(np.log(100 * FREEBOARD_M), log_cm, log_sd)
    chances = norm.pdf(deviates) / norm.pdf(deviates).sum()
    return shares[shares > 0], (ratio < 1) @ chances, breach @ chances


@pytest.mark.parametrize("conversion", ["intensity", "by_level"])
def test_a_pond_slides_on_its_curves_own_pgv(tmp_path, conversion):
    results = on_pgv_curve(tmp_path, f'[site]\npga_conversion = "{conversion}"')
    shares, slips, breaches = by_pgv(results, conversion == "by_level")
    exceeded = (EDGES_CM_S / PGV_475) ** -SLOPE / 475
    is_greatest = np.diff(np.exp(-exceeded))  # of the year's earthquakes
    slip, breach = shares @ slips @ is_greatest, shares @ breaches @ is_greatest
    outcomes = results.table("outcomes", "P").set_index("outcome")["annual_probability"]
    assert outcomes["slips > breaches"] == pytest.approx(breach, rel=0.01)

    (risk,) = results.table("risk", "P").itertuples()
    loss_yen = LOST_YEN["slip"] * (slip - breach) + LOST_YEN["breach"] * breach
    assert risk.annual_loss_yen == pytest.approx(loss_yen, rel=0.01)
    # PGA scatters anew in each earthquake of the 50 years.
    horizon = shares @ -np.expm1(50 * slips @ np.diff(exceeded))
    assert risk.horizon_failure_probability == pytest.approx(horizon, rel=0.01)
    curves = results.table("risk_curves", "P")
    assert curves["cumulative_horizon_probability"].max() == pytest.approx(horizon, rel=0.01)


def test_fragility_ignores_the_hazard_and_a_curve_of_pga_keeps_the_guessed_pgv(tmp_path):
    first = on_pgv_curve(tmp_path / "a")
    toml = "[earthfills.sliding]\npgv_per_pga = 0.14\n"
    faster, calmer = on_pgv_curve(tmp_path / "b", toml), on_pgv_curve(tmp_path / "c", pgv_475=30)
    curves = [first.table("fragility", "P"), first.table("fragility", "by PGA")]
    curves.append(calmer.table("fragility", "P"))
    assert all(curve["probability"].equals(curves[0]["probability"]) for curve in curves)
    before, after = (run.table("risk").set_index("asset_id") for run in (first, faster))
    assert after.loc["P"].equals(before.loc["P"])
    assert (
        after.loc["by PGA", "annual_user_loss_yen"]
        > 2 * before.loc["by PGA", "annual_user_loss_yen"]
    )


def test_a_guess_of_pgv_is_idle_without_a_curve_of_pga(tmp_path):
    pond = {"asset_id": "P", "hazard_id": "H", "height_m": 5, "downstream_loss_yen": 0}
    toml = TOML + "[earthfills.sliding]\npgv_per_pga = 0.14\ncrest_drop_ratio = 2\n"
    _, warnings = check_study(write_study(tmp_path, toml=toml, earthfills=[pond]))
    assert [warning.column for warning in warnings] == ["earthfills.sliding.pgv_per_pga"]


def test_neighbours_in_one_earthquake_share_its_pga_and_slide_on_its_pgv(tmp_path):
    pond = {"hazard_id": "H", "height_m": 5, "value_yen": 1e8, "downstream_loss_yen": 1e9}
    rows = [pond | {"asset_id": name} for name in "PQRS"]
    step = 170
    pgv_cm_s = np.sqrt(EDGES_CM_S[step] * EDGES_CM_S[step + 1])
    event = {"hazard_id": "H", "event": "E", "annual_probability": 0.001, "measure": "pgv"}
    write_csv(tmp_path / "hazard/list.csv", [event | {"level": pgv_cm_s}])
    toml = TOML + "[scenarios]\nlisted_sigma_log10 = 0\n"
    results = run_study(write_study(tmp_path, [], toml, earthfills=rows))

    shares, slips, breaches = by_pgv(results, by_level=True)
    slip, breach = shares @ slips[:, step], shares @ breaches[:, step]
    loss_yen = LOST_YEN["slip"] * (slip - breach) + LOST_YEN["breach"] * breach
    in_event_yen = results.table("events", "P")["annual_loss_yen"].item() / 0.001
    assert in_event_yen == pytest.approx(loss_yen, rel=0.02)

    median_gal = 0.97 * 10 ** (-0.23 + 0.51 * (2.68 + 1.72 * np.log10(pgv_cm_s)))
    pga_gal = median_gal * np.exp(PGA_LOG_SD * norm.ppf((np.arange(1000) + 0.5) / 1000))
    curve = results.table("fragility", "P").query("state == 'slip'")
    any_slips = 1 - np.mean((1 - np.interp(pga_gal, curve["level"], curve["probability"])) ** 4)
    assert any_slips < 0.9 * (1 - (1 - slip) ** 4)  # as it would be with a PGA for each
    cut = results.table("portfolio")["annual_cut_probability"].iloc[0]
    assert cut == pytest.approx(0.001 * any_slips, rel=0.02)
