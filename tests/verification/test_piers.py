"""Takazawa, Yoshikawa and Shizuma: Tables 1 and 2, and the beta approximation of section 3.2."""

import math

import numpy as np
import pytest
from scipy import stats

from georisk.loss.outcomes import beta_quantile
from tests.helpers.piers import TABLE_1
from tests.helpers.studies import power_law, run_study, write_csv, write_study

# Annual probability, cumulative probability and acceleration in Gal.
TABLE_2 = [
    (2.516e-05, 2.516e-05, 535.5),
    (2.549e-05, 5.065e-05, 499.4),
    (2.549e-05, 7.614e-05, 392.7),
    (2.594e-05, 1.021e-04, 378.7),
    (2.561e-05, 1.277e-04, 374.8),
    (1.998e-04, 3.275e-04, 372.8),
    (4.513e-04, 7.787e-04, 363.6),
    (2.605e-05, 8.047e-04, 362.5),
    (1.202e-15, 8.047e-04, 357.7),
    (7.667e-07, 8.055e-04, 351.7),
    (2.025e-04, 1.008e-03, 333.3),
    (7.662e-05, 1.084e-03, 309.3),
    (7.662e-05, 1.161e-03, 304.0),
    (7.662e-05, 1.237e-03, 297.4),
    (9.474e-05, 1.332e-03, 288.6),
]


def outcomes_by_hand(pga, foundation_median=math.inf):
    """The six outcomes of the pier of Table 1: probabilities and loss ratios."""
    ductility, yielding = 250 / 35.1, 980 * 4.858 / 8.027
    flexure = [yielding * math.sqrt(2 * mu - 1) for mu in (1, (1 + ductility) / 2, ductility)]
    y, i, u = stats.norm.cdf(np.log(pga / np.array(flexure)) / 0.4)
    f, s = stats.norm.cdf((np.log(pga) - np.log([foundation_median, 980 * 7.142 / 8.027])) / 0.6)
    whole = (1 - f) * (1 - s)
    chances = [f, (1 - f) * s, whole * u, whole * (i - u), whole * (y - i), whole * (1 - y)]
    return np.array(chances), np.array([1, 1, 1, 0.3, 0.1, 0])


@pytest.fixture(scope="module")
def shibuya(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shibuya")
    listed = {"hazard_id": "H", "event": "陸域の地震", "magnitude": 6.5, "measure": "pga"}
    rows = [listed | {"annual_probability": p, "level": pga} for p, _, pga in TABLE_2]
    write_csv(folder / "hazard/scenarios.csv", rows[7:] + rows[:7])
    return run_study(write_study(folder, curves=[], piers=[TABLE_1]))


def test_table_2_cumulative_probabilities(shibuya):
    events = shibuya.table("events")
    assert events["level"].tolist() == pytest.approx([pga for _, _, pga in TABLE_2])
    _, printed, _ = np.transpose(TABLE_2)
    # Each annual probability is itself rounded to four digits, and those roundings add up.
    half_digit = 0.5e-3 * 10 ** np.floor(np.log10(TABLE_2))
    allowed = half_digit[:, 1] + half_digit[:, 0].cumsum()
    assert (np.abs(events["exceedance_probability"] - printed) <= allowed).all()
    assert f"{events['exceedance_probability'].iloc[-1]:.3e}" == "1.332e-03"


@pytest.mark.parametrize(
    ("mean", "variance", "point"),
    [(1 / 2, 1 / 12, 0.9), (2 / 3, 1 / 18, 0.9**0.5), (1 / 4, 3 / 80, 1 - 0.1 ** (1 / 3))],
)
def test_the_beta_fit_against_closed_forms(mean, variance, point):
    """Beta(1, 1), Beta(2, 1) and Beta(1, 3), whose distributions are x, x² and 1 - (1 - x)³."""
    assert beta_quantile(np.array([mean]), np.array([variance])).item() == pytest.approx(point)


def test_medians_of_table_1(shibuya):
    (medians,) = shibuya.table("pier_medians").itertuples()
    assert medians.shear_median_gal / 980 == pytest.approx(7.142 / 8.027)
    assert medians.yield_median_gal / 980 == pytest.approx(4.858 / 8.027)
    assert medians.ultimate_median_gal / medians.yield_median_gal == pytest.approx(3.639, abs=5e-4)


def test_events_carry_the_loss_at_their_level(shibuya):
    for event in shibuya.table("events").itertuples():
        chances, ratios = outcomes_by_hand(event.level)
        # Interpolation between levels 6 % apart, twice over.
        assert event.nel_ratio == pytest.approx(chances @ ratios, rel=0.01)


def test_a_list_without_a_curve_ranks_on_its_earthquakes(shibuya):
    expected = sum(p * np.dot(*outcomes_by_hand(pga)) for p, _, pga in TABLE_2) * 1e8
    # Only the worst earthquake of a year counts, which lowers the sum by under its probability.

    assert shibuya.table("ranking")["annual_loss_yen"].item() == pytest.approx(expected, rel=1.4e-3)
    messages = " ".join(shibuya.table("problems")["message"])
    assert "listed earthquakes alone" in messages
    assert "PML is 0 for the whole study" in messages  # the list ends at once in 750 years


def test_nel_and_both_pmls_at_600_gal_against_a_hand_calculation(tmp_path):
    pier = TABLE_1 | {"foundation_median_gal": 1500}
    results = run_study(
        write_study(tmp_path, power_law(measure="pga", level_475=600), piers=[pier])
    )
    chances, ratios = outcomes_by_hand(600, 1500)
    mean = chances @ ratios
    size = mean * (1 - mean) / (chances @ ratios**2 - mean**2) - 1
    (risk,) = results.table("risk").itertuples()
    assert risk.nel_ratio == pytest.approx(mean, rel=1e-5)
    assert risk.pml_ratio == pytest.approx(
        stats.beta.ppf(0.9, mean * size, (1 - mean) * size), rel=1e-5
    )
    assert risk.pml_discrete_ratio == pytest.approx(1)
