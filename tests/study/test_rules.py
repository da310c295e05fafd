"""`[[standard_options]]` must give what the same options, listed one by one, would."""

import pandas as pd
import pytest

import georisk
from tests.helpers.studies import check_study, run_study, write_study

RULE = """[[standard_options]]
kind = "bridges"
option = "jacket"
where = { built_year = { below = 1980 }, spans = { at_least = 2 }, retrofit_year = "" }
changes = { retrofit_year = 2020 }
cost_yen = [1000, "length_m", "width_m"]
annual_upkeep_yen = 500
"""
BRIDGE = {"hazard_id": "H", "built_year": 1970, "length_m": 100, "width_m": 8, "piles": 4}
BRIDGES = [
    BRIDGE | {"asset_id": "old", "route": "○"},  # its spans are counted from its length
    BRIDGE | {"asset_id": "wide", "width_m": 20, "spans": 3, "piles": ""},
    BRIDGE | {"asset_id": "short", "length_m": 10, "route": "○"},
    BRIDGE | {"asset_id": "new", "built_year": 1980},
    BRIDGE | {"asset_id": "done", "retrofit_year": 2000},
]


def options(folder, toml, **tables):
    results = run_study(write_study(folder, toml=toml, bridges=BRIDGES, **tables))
    return results.table("options").drop(columns="run_id").set_index("asset_id"), results


def test_a_rule_equals_its_options_listed(tmp_path):
    by_rule, results = options(tmp_path / "rule", RULE)
    work = {"option": "jacket", "retrofit_year": 2020, "annual_upkeep_yen": 500}
    listed = [
        work | {"asset_id": "old", "cost_yen": 8e5},
        work | {"asset_id": "wide", "cost_yen": 2e6},
    ]
    pd.testing.assert_frame_equal(by_rule, options(tmp_path / "listed", "", options=listed)[0])
    (price,) = results.table("assumptions").query("column == 'cost_yen: jacket'").itertuples()
    assert (price.value, price.source, price.assets) == (
        "1,000 × length_m × width_m",
        "assumption",
        2,
    )


def test_a_listed_row_amends_the_rule_for_its_asset(tmp_path):
    amended = [
        {"asset_id": "old", "option": "jacket", "required": "no"},
        {"asset_id": "wide", "option": "jacket", "cost_yen": 9e9, "required": "yes"},
    ]
    found, results = options(tmp_path, RULE, options=amended)
    assert found["cost_yen"].to_dict() == {"old": 8e5, "wide": 9e9}
    assert (found["annual_upkeep_yen"] == 500).all() and (found["benefit_yen"] > 0).all()
    assert results.table("plan")["asset_id"].tolist() == ["wide"]
    with pytest.raises(georisk.InputError, match="cost_yen: is blank"):
        options(tmp_path, RULE, options=[{"asset_id": "new", "option": "jacket", "cost_yen": ""}])


def test_a_rule_reads_the_lists_own_columns(tmp_path):
    by_route = RULE.replace("spans = { at_least = 2 }", 'route = "〇"')
    assert options(tmp_path, by_route)[0].index.tolist() == ["old", "short"]
    found, results = options(tmp_path, RULE.replace('"width_m"', '"piles"'))
    assert found["cost_yen"].to_dict() == {"old": 4e5}
    assert results.table("problems").query("code == 'rule-size-blank'")["asset_id"].item() == "wide"


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("built_year =", "build_year =", 'did you mean "built_year"'),
        ("{ retrofit_year = 2020 }", "{ retrofit_yaer = 2020 }", 'did you mean "retrofit_year"'),
        ("2020", '"soon"', "retrofit_year"),
        ("below", "under", r"standard_options\.0\.where\.built_year\.under: unknown key"),
        ('"width_m"', '"route"', "is not a number"),
        ("1000", "-1000", "is not a cost"),
        ('"bridges"', '"bridge"', "standard_options.0.kind"),
        ("changes", "# changes", "changes: this key is missing"),
        ("annual_upkeep_yen = 500", RULE, "two options of this name"),
    ],
)
def test_a_faulty_rule_is_refused(tmp_path, old, new, said):
    with pytest.raises(georisk.InputError, match=said):
        check_study(write_study(tmp_path, toml=RULE.replace(old, new), bridges=BRIDGES))


@pytest.mark.parametrize(("old", "new"), [("1980", "1900"), ('"bridges"', '"piers"')])
def test_a_rule_that_gives_no_option_is_reported(tmp_path, old, new):
    _, warnings = check_study(write_study(tmp_path, toml=RULE.replace(old, new), bridges=BRIDGES))
    assert 'standard_options."jacket"' in [problem.column for problem in warnings]
