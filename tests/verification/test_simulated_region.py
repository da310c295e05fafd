"""A made-up region whose true strengths and costs are drawn from the stated doubt.

The truth is integrated here, with none of georisk's code. `pytest -s` prints the figures.
"""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

from tests.helpers.studies import run_study, write_study

EACH, TRUTHS, BUDGET_YEN, ANNUITY = 300, 400, 2e10, (1 - 1.04**-50) / 0.04
LEVELS = np.geomspace(2, 600, 120)
RATES = 6 * LEVELS**-1.3 / (1 + (LEVELS / 70) ** 2.5)  # no power law
STATES = {"slight": 0.03, "moderate": 0.05, "extensive": 0.17, "complete": 0.75}  # rises of loss


def register(folder):
    """Assets with a curve of their own, and bridges known by their class."""
    random = np.random.default_rng(1)
    general = pd.DataFrame({"asset_id": [f"G{n:03}" for n in range(EACH)]})
    general["value_yen"] = random.lognormal(20.5, 1, EACH)
    medians = 130 * random.lognormal(0, 0.3, EACH)
    general["fragility_id"] = general["asset_id"]
    bridges = pd.DataFrame({"asset_id": [f"B{n:03}" for n in range(EACH)], "built_year": 1970})
    bridges["length_m"] = random.uniform(60, 600, EACH)
    bridges = bridges.assign(width_m=10, value_yen=4.5e6 * bridges["length_m"])
    stronger = general[["asset_id"]].assign(capacity_factor=1.6)
    options = pd.concat([stronger, bridges[["asset_id"]].assign(retrofit_year=2020)])
    value_yen = pd.concat([general, bridges])["value_yen"].to_numpy()
    options["cost_yen"] = value_yen * random.lognormal(-2.5, 0.7, 2 * EACH)
    curve = {"hazard_id": "H", "measure": "pgv", "level": LEVELS, "probability": -np.expm1(-RATES)}
    state = {"state": "lost", "measure": "pgv", "median": medians, "log_sd": 0.4, "loss_ratio": 1}
    tables = {
        "general": general.assign(hazard_id="H", group=np.arange(EACH) % 10),
        "fragilities": general[["fragility_id"]].assign(**state),
        "bridges": bridges.assign(hazard_id="H", group=np.arange(EACH) % 10),
        "options": options.assign(option="work").astype(object).fillna(""),
    }
    return tables, write_study(
        folder,
        pd.DataFrame(curve).assign(years=1).to_dict("records"),
        f"[analysis]\nbudget_yen = {BUDGET_YEN}",
        **{name: table.to_dict("records") for name, table in tables.items()},
    )


def loss_ratio(medians, rises, log_sd):
    """[asset, state] -> a function of shifts [truth, asset]: the annual loss over value."""
    chances = -np.diff(-np.expm1(-RATES), append=0)
    middles = np.log(np.append(np.sqrt(LEVELS[1:] * LEVELS[:-1]), LEVELS[-1]))
    log_medians = np.log(np.geomspace(0.5, 1e5, 200))
    reached = ndtr((middles - log_medians[:, None]) / log_sd) @ chances
    log_reached = CubicSpline(log_medians, np.log(reached))
    return lambda shift: np.exp(log_reached(np.log(medians) + shift[..., None])) @ rises


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    tables, study = register(tmp_path_factory.mktemp("region"))
    results, random = run_study(study), np.random.default_rng(2)
    ids = [*tables["general"]["asset_id"], *tables["bridges"]["asset_id"]]
    doubts, ranking, options, firm = (
        results.table(name).set_index("asset_id").loc[ids]
        for name in ("doubts", "ranking", "options", "robustness")
    )

    def drawn(log_sd, share, common=False):
        normal = random.standard_normal((TRUTHS, 2 if common else 2 * EACH))
        return normal.repeat(EACH if common else 1, axis=1) * (log_sd * share**0.5).to_numpy()

    strength, costs, own = (
        doubts["capacity_log_sd"],
        doubts["cost_log_sd"],
        1 - doubts["capacity_shared"],
    )
    found = drawn(strength, 0.75 * own)  # what a survey would find
    shift = found + drawn(strength, 0.25 * own) + drawn(strength, 1 - own, True)
    factor = np.exp(
        drawn(costs, doubts["cost_shared"], True)
        + drawn(costs, 1 - doubts["cost_shared"])
        - costs.to_numpy() ** 2 / 2
    )
    medians = results.table("bridge_medians").sort_values("asset_id")
    own_variance = (strength**2 * own).iloc[-1]

    def loss(option, shift, known):
        """A bridge's curve is its class's, less the share of the class's spread that is `known`."""
        general = tables["fragilities"][["median"]].to_numpy() * (1.6 if option == "work" else 1)
        bridges = medians[medians["option"] == option].filter(regex="|".join(STATES)).to_numpy()
        log_sd = np.sqrt(0.6**2 - known * own_variance)
        ratios = (
            loss_ratio(general, [1], 0.4)(shift[:, :EACH]),
            loss_ratio(bridges, list(STATES.values()), log_sd)(shift[:, EACH:]),
        )
        return np.hstack(ratios) * ranking["reference_yen"].to_numpy()

    def mean_loss(option, shift, unknown_log_sd, known):
        nodes, weights = np.polynomial.hermite_e.hermegauss(15)
        losses = [loss(option, shift + node * unknown_log_sd.to_numpy(), known) for node in nodes]
        return np.average(losses, axis=0, weights=weights)

    # The truth's mean is the loss on the model's own curve.
    none = np.zeros((1, 2 * EACH))
    scale = {o: loss(o, none, 0) / mean_loss(o, none, strength, 1) for o in ("as_is", "work")}
    true = {o: scale[o] * loss(o, shift, 1) * factor for o in scale}
    left = strength * (1 - 0.75 * own) ** 0.5
    surveyed = {o: scale[o] * mean_loss(o, found, left, 1) for o in scale}

    return SimpleNamespace(
        results=results,
        ranking=ranking,
        options=options,
        firm=firm,
        loss=true["as_is"],
        benefit=ANNUITY * (true["as_is"] - true["work"]),
        benefit_as_surveyed=ANNUITY * (surveyed["as_is"] - surveyed["work"]),
    )


def held(truth, table, low, high):
    return ((table[low].to_numpy() <= truth) & (truth <= table[high].to_numpy())).mean()


def test_the_ranges_hold_the_truth_nine_times_in_ten(region):
    ends, table = ("annual_loss_low_yen", "annual_loss_high_yen"), region.results.table
    by_group = pd.DataFrame(region.loss.T).groupby(region.ranking["group"].to_numpy()).sum()
    planned = region.ranking.index.isin(table("plan")["asset_id"])
    of_plan = table("totals"), "plan_benefit_low_yen", "plan_benefit_high_yen"
    shares = {
        "assets with their own curve": held(region.loss[:, :EACH], region.ranking[:EACH], *ends),
        "assets of a class": held(region.loss[:, EACH:], region.ranking[EACH:], *ends),
        "groups": held(by_group.T.to_numpy(), table("groups").sort_values("group"), *ends),
        "total": held(region.loss.sum(axis=1), table("totals"), *ends),
        "rank": held(
            (-region.loss).argsort().argsort() + 1, region.firm, "best_rank", "worst_rank"
        ),
        "benefit": held(region.benefit, region.options, "benefit_low_yen", "benefit_high_yen"),
        "plan's benefit": held(region.benefit[:, planned].sum(axis=1), *of_plan),
    }
    print({name: f"{share:.1%}" for name, share in shares.items()})
    assert shares == pytest.approx(dict.fromkeys(shares, 0.9), abs=0.05)


def test_options_pay_as_often_as_is_said(region):
    paid = (region.benefit > region.options["cost_yen"].to_numpy()).mean(axis=0)
    said = region.options["probability_pays"]
    for _, own in pd.DataFrame({"paid": paid, "said": said}).groupby(said // 0.25):
        assert own["paid"].mean() == pytest.approx(own["said"].mean(), abs=0.04)


def test_surveying_by_worth_gains_more_than_surveying_by_rank(region):
    cost_yen = region.options["cost_yen"].to_numpy()
    surveys = region.results.table("surveys").set_index("asset_id")

    def true_net_benefit(surveyed):
        """Of a plan on the figures that a run would give after the surveys, best ratio first."""
        is_surveyed = region.options.index.isin(surveyed)
        believed = np.where(is_surveyed, region.benefit_as_surveyed, region.options["benefit_yen"])
        order = np.argsort(-believed / cost_yen)
        built = np.take_along_axis(believed > cost_yen, order, 1)
        built &= cost_yen[order].cumsum(axis=1) <= BUDGET_YEN
        net = (np.take_along_axis(region.benefit - cost_yen, order, 1) * built).sum(axis=1)
        return net - surveys["cost_yen"][surveyed].sum()

    count, without = 2 * EACH // 20, true_net_benefit([])
    by_worth = true_net_benefit(surveys.index[:count]) - without
    by_rank = true_net_benefit(region.ranking.nsmallest(count, "rank").index) - without
    error = (by_worth - by_rank).std() / TRUTHS**0.5
    said = surveys["net_value_yen"].head(count).sum()
    print(
        f"million yen: {without.mean() / 1e6:,.0f} with no survey; gains of "
        f"{by_worth.mean() / 1e6:,.0f} by worth ({said / 1e6:,.0f} said) and "
        f"{by_rank.mean() / 1e6:,.0f} by rank, whose difference has an error of {error / 1e6:,.0f}"
    )
    assert by_worth.mean() > by_rank.mean() + 3 * error
