"""A work that ages, on an asset that starts every year anew."""

import pytest

from tests.helpers.studies import building, run_study, write_study


def test_the_benefit_of_a_work_that_ages_is_a_geometric_series(tmp_path):
    brace = {"asset_id": "B", "option": "new", "cost_yen": 1e6, "is_value": 0.9}
    options = [brace, brace | {"option": "ages", "ageing_per_year": "3%"}]
    results = run_study(write_study(tmp_path, buildings=[building("B")], options=options))
    ages, new = results.table("options").itertuples()
    kept = 0.97 / 1.04
    series = (1 - kept**50) / (1 - kept) / 1.04
    assert ages.benefit_yen == pytest.approx(new.annual_loss_avoided_yen * series)
    assert ages.payback_years > new.payback_years
    as_is = results.table("ranking")["horizon_failure_probability"].item()
    assert new.horizon_failure_probability < ages.horizon_failure_probability < as_is
    costs = results.table("life_cycle").query("year == 50").set_index("option")
    saved = costs.loc["as_is", "life_cycle_cost_yen"] - costs.loc["ages", "life_cycle_cost_yen"]
    assert saved == pytest.approx(ages.net_benefit_yen)
