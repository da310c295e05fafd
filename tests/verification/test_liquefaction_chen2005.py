"""Chen, Zen, Isayama and Kasama (2005), Journal of JSCE no. 792: its case study and statements."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from georisk.core.measures import LEVELS
from georisk.example import chen2005
from tests.helpers.liquefaction import plain_index_2002, prepared, simulate, site
from tests.helpers.studies import run_study

CASES = [("normal", 0.2), ("normal", 0.5), ("normal", 0.8), ("lognormal", 0.5)]
# Recomputed for the 2002 code by a separate script, with 200,000 random samples:
# P(P_L ≥ 5) at 50, 100 and 150 Gal, P(P_L ≥ 20) and P(P_L ≥ 35) at 300 Gal.
PROBABILITIES = np.array(
    [
        [0.000, 0.000, 0.227, 1.000, 0.034],
        [0.145, 0.272, 0.788, 0.983, 0.191],
        [0.525, 0.705, 0.916, 0.958, 0.308],
        [0.000, 0.002, 0.777, 0.992, 0.195],
    ]
)
ANNUAL_LOSS_RATIOS = {
    "A": [0.0311, 0.0410, 0.0769, 0.0352],
    "B": [0.00525, 0.00746, 0.01704, 0.00585],
}
CODES = ("jra1990", "jra2002", "tokimatsu_yoshimi", "iwasaki_tatsuoka")
PAPER_LEVELS = np.arange(10, 301, 10)


def four_cases(folder):
    sites = [
        site(f"S{number}", code="jra2002", distribution=distribution, cov=cov)
        for number, (distribution, cov) in enumerate(CASES)
    ]
    return prepared(folder, sites)


def test_recomputed_probabilities(tmp_path):
    samples = 2**15
    found = simulate(four_cases(tmp_path), levels=[50, 100, 150, 300], samples=samples).probability
    found = np.concatenate([found[:, :, 0, :3], found[:, :, 3:, 3]], axis=2)
    variance = PROBABILITIES * (1 - PROBABILITIES) / 200_000 + found.var(axis=1, ddof=1) / 8
    assert (abs(found.mean(axis=1) - PROBABILITIES) <= 0.0005 + 3 * np.sqrt(variance)).all()


def test_against_plain_monte_carlo(tmp_path):
    levels, count = [100, 150, 200, 300], 50_000
    normals = np.random.default_rng(1).standard_normal((2, count, 10))
    index = plain_index_2002(np.maximum(1 + 0.5 * normals, 0), levels)
    loss = np.minimum(index / 35, 1) ** 2
    case = prepared(tmp_path, [site(code="jra2002", distribution="normal", cov=0.5)])
    found = simulate(case, levels=levels, samples=2**15)
    # Sobol points are at least as good as random ones.
    error = np.sqrt(1 / count + 1 / 2**15)
    assert (abs(found.loss_ratio[0].mean(0) - loss.mean(1)) < 3 * error * loss.std(1)).all()
    below = (loss <= found.pml_ratio[0, :, None]).mean(axis=1)
    assert below[:3] == pytest.approx(0.9, abs=3 * error * 0.3)
    assert found.pml_ratio[0, 3] == np.quantile(loss[3], 0.9) == 1


def test_the_example_study_gives_the_recomputed_annual_losses(tmp_path):
    chen2005.write(tmp_path)
    sites = pd.read_csv(tmp_path / "sites.csv")
    more = sites[sites["cov"] == 0.5].assign(distribution="lognormal")
    more["asset_id"] += "-lognormal"
    pd.concat([sites, more]).to_csv(tmp_path / "sites.csv", index=False)
    ranking = run_study(tmp_path).table("ranking").set_index("asset_id")
    for model, expected in ANNUAL_LOSS_RATIOS.items():
        found = ranking.loc[[f"{model}-{case}" for case in (0.2, 0.5, 0.8, "0.5-lognormal")]]
        # 1 % is what the fixed grid of levels promises.
        allowed = 0.01 * np.array(expected) * chen2005.VALUE_YEN + 3 * found["annual_loss_se_yen"]
        missed = abs(found["annual_loss_yen"] - np.array(expected) * chen2005.VALUE_YEN)
        assert (missed < allowed).all()


@pytest.fixture(scope="module")
def curves(tmp_path_factory):
    """Probability as [code, CoV, state, level], at the paper's levels."""
    sites = [
        site(f"S{c}{cov}", code=code, cov=cov, distribution="normal")
        for c, code in enumerate(CODES)
        for cov in chen2005.COVS
    ]
    case = prepared(tmp_path_factory.mktemp("chen"), sites)
    found = simulate(case, levels=PAPER_LEVELS, samples=8192).probability.mean(axis=1)
    return found.reshape(len(CODES), 3, 5, -1)


def test_at_50_gal_only_wide_scatter_liquefies(curves):
    """Section 4(3): about 0 for CoV 0.2, under every code."""
    at_50 = curves[:, :, 0, PAPER_LEVELS == 50].squeeze()
    assert (at_50[:, 0] < 0.005).all()
    assert (at_50[:, 2] > at_50[:, 1]).all()


NOT_REPRODUCED = pytest.mark.xfail(strict=True, reason="gives about 0.30, as the manual says")


@pytest.mark.parametrize(
    "code",
    [pytest.param(code, marks=() if code == "jra2002" else NOT_REPRODUCED) for code in CODES],
)
def test_at_50_gal_wide_scatter_lies_within_the_papers_range(curves, code):
    """Section 4(3): 0.33 to 0.78 across the codes, for CoV 0.8."""
    assert 0.33 < curves[CODES.index(code), 2, 0, PAPER_LEVELS == 50].item() < 0.78


def test_scatter_raises_the_probability_at_weak_shaking(curves):
    """Section 4(1) and Fig. 10."""
    assert (np.diff(curves[:, :, 0, PAPER_LEVELS <= 130], axis=1) >= 0).all()
    assert (np.diff(curves, axis=-1) >= 0).all()


def test_the_2002_code_is_more_cautious_than_that_of_1990(curves):
    """Section 4(4): its curve lies to the left, for every CoV."""
    median_gal = [[np.interp(0.5, curve, PAPER_LEVELS) for curve in code[:, 0]] for code in curves]
    assert (np.array(median_gal[1]) < median_gal[0]).all()


def test_severe_liquefaction_at_100_and_300_gal(curves):
    """Section 4(5), for the 2002 code. Its 1,000 samples set the tolerance."""
    code = curves[1]
    paper = np.array([0.04, 0.34])
    allowed = 0.005 + 2 * np.sqrt(paper * (1 - paper) / 1000)
    assert (abs(code[[0, 2], 4, -1] - paper) < allowed).all()
    assert (code[:, 3, -1] > 0.95).all()
    assert (code[:, 4, PAPER_LEVELS == 100] < 0.01).all()


def test_the_standard_error_is_honest(tmp_path):
    """With 8 scrambles, two standard errors hold the truth 91.4 % of the time (t, 7 d.f.)."""
    case = four_cases(tmp_path)
    levels = LEVELS["pga"][(LEVELS["pga"] >= 10) & (LEVELS["pga"] <= 300)]
    weights = -np.diff(chen2005.annual_probability("A", levels), append=0)

    def annual(**settings):
        return simulate(case, levels=levels, **settings).loss_ratio @ weights

    truth = annual(samples=2**17, seed=1000).mean(axis=1)
    runs = np.array([annual(seed=seed) for seed in range(100)])
    errors = runs.std(axis=2, ddof=1) / 8**0.5
    inside = (abs(runs.mean(axis=2) - truth) < 2 * errors).sum(axis=0)
    low, high = stats.binom.interval(0.99, 100, 2 * stats.t.cdf(2, 7) - 1)
    assert ((low <= inside) & (inside <= high)).all()
