"""Rainfall frequency against SciPy, and against separate calculations on real JMA records."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from georisk.core.problems import Problems
from georisk.hazard.rain import frequency
from georisk.hazard.rain.fits import RainSettings
from georisk.hazard.rain.read import is_rain_file as recognises
from georisk.hazard.rain.read import read_rain
from georisk.hazard.rain.soil_water import soil_water_index
from georisk.tables.files import StudyFiles

SAMPLE = np.random.default_rng(1).gumbel(90, 30, 40)
QUANTILES = (np.arange(20_000) + 0.5) / 20_000


def test_l_moments_are_scipys():
    expected = stats.lmoment(SAMPLE, [1, 2, 3], standardize=False)
    assert_allclose(frequency.l_moments(SAMPLE), expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("name", "shape"), [("gumbel", 0), ("gev", -0.15), ("gev", 0), ("gev", 0.2)]
)
def test_a_fit_gives_back_the_distribution_of_its_sample(name, shape):
    """Hosking's approximation of the shape is good to 9e-4, which moves this rain by 0.2 %."""
    true = stats.genextreme(shape, 90, 30)
    fit = frequency.FITTERS[name](true.ppf(QUANTILES))
    rain_mm = frequency.return_level(fit, 100)
    assert rain_mm == pytest.approx(true.ppf(0.99), rel=2e-3)
    assert np.exp(-fit.rate(rain_mm)) == pytest.approx(0.99)


def test_sqrt_et_maximises_its_likelihood():
    def minus_log_likelihood(logs):
        a, b = np.exp(logs)
        root = np.sqrt(b * SAMPLE)
        return -np.sum(np.log(a * b / 2) - root - a * (1 + root) * np.exp(-root))

    found = optimize.minimize(minus_log_likelihood, [5, 0], method="Nelder-Mead", tol=1e-10)
    fit = frequency.fit_sqrt_et(SAMPLE)
    assert_allclose([fit.a, fit.b], np.exp(found.x), rtol=1e-5)
    assert np.exp(-fit.rate(frequency.return_level(fit, 100))) == pytest.approx(0.99)


@pytest.mark.parametrize("fitter", frequency.FITTERS.values())
def test_the_jackknife_is_that_of_a_loop(fitter):
    n = len(SAMPLE)
    levels = np.array([frequency.return_level(fitter(np.delete(SAMPLE, i)), 100) for i in range(n)])
    expected = np.sqrt((n - 1) / n * np.sum((levels - levels.mean()) ** 2))
    assert frequency.jackknife_error(fitter, SAMPLE) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("slscs", "best"),
    [((0.03, 0.02, 0.04), "a"), ((0.05, 0.02, 0.04), "c"), ((0.07, 0.05, 0.06), "b")],
)
def test_best_is_the_steadiest_good_fit_or_else_the_closest(slscs, best):
    fits = map(frequency.Fit, "abc", [None] * 3, slscs, (10, 30, 20))
    assert frequency.choose(list(fits), "best").name == best


def test_the_soil_water_index_reaches_its_steady_state():
    """Under 20 mm/h every outlet flows, and each tank's balance is one linear equation."""
    first = (20 + 0.10 * 15 + 0.15 * 60) / (0.10 + 0.15 + 0.12)
    second = (0.12 * first + 0.05 * 15) / (0.05 + 0.05)
    third = (0.05 * second + 0.01 * 15) / (0.01 + 0.01)
    assert soil_water_index(np.full(900, 20.0))[-1] == pytest.approx(first + second + third)


def read(real_data, *requests):
    files = StudyFiles(real_data / "data" / "amedas")
    found = [file for request in requests for file in files.expand(request) if recognises(file)]
    problems = Problems()
    tables = read_rain(found, RainSettings(), problems)
    assert not problems.errors
    return tables


@pytest.fixture(scope="module")
def long_records(real_data):
    sakata = [
        f"obsdl/sakata_daily_{years}.csv" for years in ("1937-1966", "1967-1996", "1997-2018")
    ]
    return read(real_data, "annual_maxima_kyoto_osaka.csv", "obsdl/tokyo_daily_1987-2018", *sakata)


# Computed by a separate script, and rounded as printed here. The GEV's 100-year values for Kyoto
# and Osaka are also published in takayuki-0127/japan-open-data-notes, article F167.
@pytest.mark.parametrize(
    ("station", "years", "gumbel", "gev"),
    [
        ("京都", 125, "91.67 30.23 159.7 209.6 230.7 0.044 15.1", "-0.105 251.033 0.024 29.8"),
        ("大阪", 125, "77.79 25.83 135.9 178.6 196.6 0.023 10.8", "-0.026 200.717 0.020 19.5"),
        ("東京", 32, "111.43 41.08 203.9 271.7 300.4 0.024 29.4", "-0.011 302.96 0.024 37.7"),
        ("酒田", 82, "74.50 25.78 132.5 175.1 193.1 0.035 11.4", "-0.056 201.91 0.036 15.2"),
    ],
)
def test_real_records(long_records, station, years, gumbel, gev):
    fits = long_records["rain_fits"].set_index(["station", "distribution"]).loc[station]
    assert set(fits["years"]) == {years}
    both = ["rain_100yr_mm", "slsc", "jackknife_error_mm"]
    for name, printed, columns in (
        ("gumbel", gumbel, ["location_mm", "scale_mm", "rain_10yr_mm", "rain_50yr_mm", *both]),
        ("gev", gev, ["shape", *both]),
    ):
        for text, column in zip(printed.split(), columns, strict=True):
            assert f"{fits.at[name, column]:.{len(text.partition('.')[2])}f}" == text


def test_tokyo_has_every_day(long_records):
    maxima = long_records["annual_maxima"]
    assert maxima.loc[maxima["station"] == "東京", "days"].sum() == 11_688


@pytest.mark.parametrize(
    "request_", ["etrn/tokyo_hourly_20191012.csv", "obsdl/tokyo_daily_all_elements_2018-2019.csv"]
)
def test_typhoon_hagibis_in_tokyo(real_data, request_):
    maxima = read(real_data, request_)["annual_maxima"].set_index("year")
    assert maxima.at[2019, "rain_daily_mm"] == 209.5


@pytest.mark.parametrize(
    ("request_", "station", "other"),
    [
        ("obsdl/sakata_10day_1988-2018.csv", "酒田", "酒田"),
        ("obsdl/four_stations_monthly_2010-2018.csv", "酒田", "酒田"),
        ("user_edited/kyoto_daily_2001-2020.csv", "kyoto", "京都"),
    ],
)
def test_other_forms_give_the_same_maxima(real_data, long_records, request_, station, other):
    ours = read(real_data, request_)["annual_maxima"].query("used").set_index(["station", "year"])
    known = long_records["annual_maxima"].set_index(["station", "year"]).loc[other, "rain_daily_mm"]
    found = ours.loc[station, "rain_daily_mm"]
    assert len(found) >= 8
    assert found.to_dict() == known[found.index].to_dict()


def test_all_real_files_can_lie_in_one_folder(real_data):
    tables = read(real_data, ".")
    assert set(tables["rainfall"]["station"]) == {"京都", "大阪", "平", "東京", "酒田"}
    maxima = tables["annual_maxima"].set_index(["station", "year"])
    assert maxima.loc[("平", 1977), ["rain_daily_mm", "standing"]].tolist() == [202, "large_storm"]
    assert maxima.loc[("酒田", 2024), "rain_daily_mm"] == 288
