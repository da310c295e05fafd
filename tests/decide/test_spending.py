"""What is said of a plan that passes its budget or leaves some of it, and of other budgets."""

import pytest

from georisk.results.answer import decisions_in_words
from georisk.results.reader import open_stored
from tests.helpers.studies import building, run_study, write_study

SPENT = 'budget_yen = 1e8\nplan_for = "loss_avoided"'


def run(folder, toml, *works):
    """Each work is of a like building, and repays 50 million yen."""
    rows = [building(f"B{n}", value_yen=4e10, name=f"校舎{n}") for n in range(len(works))]
    brace = {"option": "brace", "is_value": 1, "cost_yen": 5e7, "required": ""}
    options = [brace | {"asset_id": f"B{n}"} | work for n, work in enumerate(works)]
    toml = f"[analysis]\n{toml}"
    results = run_study(write_study(folder, toml=toml, buildings=rows, options=options))
    return results, "\n".join(decisions_in_words(open_stored(folder / "results")))


@pytest.mark.parametrize(
    ("toml", "key"),
    [
        ("annual_budget_yen = 1e8\nbudget_yen = 1e8", "analysis.budget_yen"),
        ("annual_budget_yen = 2e7\nbudget_yen = 1e9", "analysis.annual_budget_yen"),
    ],
)
def test_an_excess_is_said_and_laid_to_the_limit_that_is_passed(tmp_path, toml, key):
    results, said = run(tmp_path, toml, {"cost_yen": 2.8e8, "required": "yes"})
    assert "180,000,000 yen over the budget" in said and "goes to 校舎0 (B0)" in said
    assert results.table("problems")["column"].tolist() == [key]
    assert "surveyed already" in said


@pytest.mark.parametrize(
    ("toml", "second", "words"),
    [
        ("budget_yen = 1e8", {"required": "no"}, "no other asset has a work"),
        ("budget_yen = 1e8", {"cost_yen": 6e7}, "costs more than that"),
        ("budget_yen = 1e13", {"cost_yen": 1e12}, "would repay its cost"),
        (SPENT, {"is_value": 0.01}, "little or no loss"),
        (SPENT.replace("1e8", "1e13"), {"cost_yen": 9e12}, "`least_benefit_cost_ratio`"),
        (SPENT.replace("1e8", "0"), {}, "Plan: no option both fits"),
    ],
)
def test_money_that_is_not_spent_is_explained(tmp_path, toml, second, words):
    assert words in run(tmp_path, toml, {}, second)[1]


def test_more_money_buys_no_less_under_two_limits(tmp_path):
    results, _ = run(tmp_path, "annual_budget_yen = 1e8\nbudget_yen = 1.5e8", *[{}] * 4)
    assert results.table("budget")["net_benefit_yen"].round().is_monotonic_increasing
