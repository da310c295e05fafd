"""The terminal, the report and `explain` say what the figures rest on; `problems` does not."""

import pytest

from georisk.example import write_example
from georisk.models.registry import KINDS
from georisk.study.load import open_study
from tests.helpers.studies import building, command, run_study, write_study


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ("", "Basis: papers, since the study names none"),
        ('[analysis]\nbasis = "papers"', "Basis: papers. Each method"),
        ('[analysis]\nbasis = "observed"', "Basis: observed"),
    ],
)
def test_check_and_explain_name_the_basis(tmp_path, capsys, toml, words):
    study = write_study(tmp_path, None, toml, buildings=[building("B")])
    assert run_study(study).table("problems").empty
    assert words in command(capsys, "check", study)[1]
    explained = command(capsys, "explain", tmp_path / "results", "B")[1]
    assert words in explained
    assert "Not counted: Contents" in explained


def test_every_kind_says_what_it_does_not_count():
    assert all(kind.extras.not_counted for kind in KINDS.values())
    assert "70 %" in KINDS["earthfills"].extras.not_counted.en


@pytest.mark.parametrize(("example", "basis"), [("kinki", "observed"), ("chen2005", "papers")])
def test_each_example_names_its_basis(tmp_path, example, basis):
    write_example(tmp_path, example)
    settings = open_study(tmp_path).settings
    assert (settings.analysis.basis, settings.basis_named) == (basis, True)
