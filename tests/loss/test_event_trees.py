import numpy as np
import pandas as pd
import pytest

from georisk import InputError
from georisk.loss.outcomes import discrete_pml, outcome_costs, outcome_probabilities
from georisk.loss.tree import parse_tree
from tests.helpers.studies import building, run_study, write_study

LADDERS = (("minor", "severe"), ("fire",))
ONE_ROW = pd.DataFrame({"value_yen": [100.0], "p": 0.25})


def tree_text(**questions):
    lines = [f'start = "{next(iter(questions))}"', "[questions]"]
    for name, branches in questions.items():
        listed = ", ".join(f'{{ name = "{at}", {branch} }}' for at, branch in enumerate(branches))
        lines.append(f"{name} = [{listed}]")
    return "\n".join(lines)


def probabilities(text, *reached):
    tree = parse_tree(text, LADDERS)
    return outcome_probabilities(tree, ONE_ROW, np.reshape(reached, (1, -1, 1))).ravel()


REST = 'probability = "rest"'


def test_costs_add_along_a_path_and_factors_multiply():
    text = tree_text(
        q=[REST, 'state = "severe", cost = [0.5, "value_yen"], next = "hit"'],
        hit=[REST, 'probability = "p", cost = 7, user_cost = "value_yen"'],
    )
    assert probabilities(text, 0.9, 0.4, 0.0) == pytest.approx([0.6, 0.3, 0.1])
    costs = outcome_costs(parse_tree(text, LADDERS), ONE_ROW)
    assert (costs.operator.tolist(), costs.user.tolist()) == ([[0, 50, 57]], [[0, 0, 100]])


def test_crossing_curves_give_no_negative_probability():
    text = tree_text(q=[REST, 'state = "minor"', 'state = "severe"'])
    assert probabilities(text, 0.1, 0.3, 0.0) == pytest.approx([0.7, 0, 0.3])


def test_a_later_question_on_the_same_ladder_is_conditional():
    text = tree_text(q=[REST, 'state = "minor", next = "worse"'], worse=[REST, 'state = "severe"'])
    assert probabilities(text, 0.5, 0.2, 0.0) == pytest.approx([0.5, 0.3, 0.2])


def test_separate_ladders_are_independent():
    text = tree_text(q=[REST, 'state = "minor", next = "fire"'], fire=[REST, 'state = "fire"'])
    assert probabilities(text, 0.5, 0.2, 0.1) == pytest.approx([0.5, 0.45, 0.05])


def test_discrete_pml_is_the_first_cost_not_exceeded_nine_times_in_ten():
    probability = np.array([[[0.05, 0.10, 0.11], [0.91, 0.85, 0.0], [0.04, 0.05, 0.89]]])
    assert discrete_pml(probability, np.array([[9.0, 0, 4]])).tolist() == [[0, 4, 9]]


@pytest.mark.parametrize(
    ("questions", "message"),
    [
        ({"q": ["probability = 0.5", "probability = 0.4"]}, "add up to 0.9"),
        ({"q": ["probability = 0.7", "probability = 0.4", REST]}, "add up to 1.1"),
        ({"q": [REST, REST]}, "only one branch"),
        ({"q": [REST, 'state = "sever"']}, 'did you mean "severe"'),
        ({"q": [REST, 'state = "minor"', 'state = "fire"']}, "can occur together"),
        ({"q": ['state = "minor"']}, 'needs one "rest"'),
        ({"q": [REST + ', next = "q"']}, "leads back to itself"),
        ({"q": [REST + ', next = "gone"']}, "no such question"),
        ({"q": [REST], "spare": [REST]}, "no branch leads"),
        ({"q": [REST + ", cots = 1"]}, 'did you mean "cost"'),
        ({"q": [REST + ", cost = -1"]}, "cannot be used"),
        ({"q": []}, "add up to 0"),
        ({f"q{n}": [f'{REST}, next = "q{n + 1}"'] for n in range(40)}, "questions deep"),
        (
            {f"q{n}": [f'probability = 0.5, next = "q{n + 1}"'] * 2 for n in range(25)}
            | {"q25": [REST]},
            "1,000 outcomes",
        ),
    ],
)
def test_an_unsound_tree_is_refused(questions, message):
    with pytest.raises(InputError, match=message):
        parse_tree(tree_text(**questions), LADDERS)


def test_an_own_tree_reads_the_users_columns(tmp_path):
    text = tree_text(q=[REST, 'state = "severe", cost = "value_yen", user_cost = "closed_yen"'])
    rows = [building("own", event_tree="tree.toml", closed_yen="¥500,000,000"), building("plain")]
    study = write_study(tmp_path, buildings=rows)
    (tmp_path / "tree.toml").write_text(text, encoding="utf-8")
    own = run_study(study).table("ranking").set_index("asset_id").loc["own"]
    assert own["annual_loss_yen"] == pytest.approx(1.5e9 * own["annual_failure_probability"])
    assert own["annual_user_loss_yen"] == pytest.approx(own["annual_loss_yen"] / 3)

    (tmp_path / "tree.toml").write_text(text.replace(', user_cost = "closed_yen"', ""), "utf-8")
    again = run_study(study)
    assert again.table("ranking")["annual_user_loss_yen"].sum() == 0
    assert again.manifest["stages"]["fragility"]["computed"] == 0


@pytest.mark.parametrize(
    ("branch", "cells", "message"),
    [
        ('probability = "__import__(1)"', {}, "which this table lacks"),
        ('probability = "p"', {"p": 30}, "30 is not a probability"),
        ('probability = "p"', {"p": ""}, "is blank"),
        ('probability = "name"', {"name": "x"}, "not a number of yours"),
    ],
)
def test_the_columns_of_a_tree_are_checked(tmp_path, branch, cells, message):
    study = write_study(tmp_path, buildings=[building("B", event_tree="tree.toml", **cells)])
    (tmp_path / "tree.toml").write_text(tree_text(q=[REST, branch]), encoding="utf-8")
    with pytest.raises(InputError, match=f"buildings.csv, row 2, .*{message}"):
        run_study(study)
