import json
import pickle
import re
from pathlib import Path
from string import Formatter

import pytest

from georisk.core.language import Message, Phrase, language_of
from tests.helpers.studies import building, command, run_study, write_study
from tools.messages import phrases, translations

JAPANESE = re.compile("[、。「」（）ぁ-んァ-ン一-龥]")
ENGLISH_PROSE = re.compile(r"\b[a-z]{2,} [a-z]{2,} [a-z]{2,}\b")


def fields(template):
    return {part[1:] for part in Formatter().parse(template) if part[1]}


def test_every_phrase_and_every_text_of_help_has_its_japanese():
    japanese = translations()
    assert japanese.keys() == phrases().keys(), "run `make messages`"
    assert [key for key, text in japanese.items() if not JAPANESE.search(text)] == []
    assert [key for key, text in japanese.items() if not fields(text) <= fields(key[1])] == []


def test_no_code_goes_away():
    """Add a new one to the list; never take one out."""
    listed = Path(__file__).with_name("codes.txt").read_text(encoding="utf-8").split()
    assert sorted({code for code, _ in phrases() if code}) == listed


def test_a_message_keeps_its_code_values_and_japanese_when_added_to_or_sent_away():
    message = "A: " + Phrase('"{cell}" ', cell="x") + Message("not-a-number", "is not a number")
    for each in (message, pickle.loads(pickle.dumps(message))):
        assert isinstance(each, Message)
        assert (each, each.ja) == ('A: "x" is not a number', "A: 「x」は数値ではありません")
        assert (each.code, each.values) == ("not-a-number", {"cell": "x"})


@pytest.mark.parametrize(
    ("variables", "stated", "language"),
    [
        ({"LANG": "ja_JP.UTF-8"}, None, "ja"),
        ({"LANG": "ja_JP.UTF-8", "LC_ALL": "C"}, None, "en"),
        ({"LANG": "ja_JP.UTF-8"}, "en", "en"),
        ({"LANG": "en_GB"}, "ja", "ja"),
        ({"LANG": "en_GB", "GEORISK_LANGUAGE": "ja"}, "en", "ja"),
        ({}, None, "ja"),
    ],
)
def test_the_variable_outranks_the_study_and_that_the_system(
    monkeypatch, variables, stated, language
):
    monkeypatch.setattr("locale.getlocale", lambda: ("Japanese_Japan", "932"))
    for name in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        monkeypatch.delenv(name, raising=False)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert language_of(stated) == language


def test_the_table_of_problems_has_both_languages_whichever_is_spoken(tmp_path, monkeypatch):
    monkeypatch.setenv("GEORISK_LANGUAGE", "ja")
    study = write_study(tmp_path, buildings=[building("A"), building("B", is_value="弱い")])
    for _ in ("computed", "read from the store"):
        (problem,) = run_study(study, skip_invalid=True).table("problems").itertuples()
        assert (problem.code, json.loads(problem.values)) == ("not-a-number", {"cell": "弱い"})
        assert problem.message == '"弱い" is not a number'
        assert problem.message_ja == "「弱い」は数値ではありません"


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"], ["serve", "--help"]])
def test_help_in_japanese(capsys, monkeypatch, arguments):
    monkeypatch.setenv("GEORISK_LANGUAGE", "ja")
    _, said = command(capsys, *arguments)
    assert said.startswith("使い方")
    assert not ENGLISH_PROSE.search(said) and "Options" not in said


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["run"], "STUDY が指定されていません"),
        (["calibrate", "a", "b"], "--soil-depth-m が指定されていません"),
        (["runn"], "runn というコマンドやオプションはありません"),
        (["run", "x", "--fast"], "--fast というコマンドやオプションはありません"),
        (["--fast"], "--fast というコマンドやオプションはありません"),
        (["run", "x", "--workers", "0"], "--workers にこの値は指定できません"),
    ],
)
def test_a_slip_on_the_command_line_in_japanese(capsys, monkeypatch, arguments, complaint):
    monkeypatch.setenv("GEORISK_LANGUAGE", "ja")
    status, said = command(capsys, *arguments)
    assert status == 2 and complaint in said and "--help を参照" in said


def test_a_study_in_japanese_is_checked_and_explained_in_japanese(tmp_path, capsys):
    toml = '[report]\nlanguage = "ja"\n'
    study = write_study(tmp_path, toml=toml, buildings=[building("A", 不明な列=3)])
    run_study(study), run_study(study)
    out = tmp_path / "results"
    commands = [("check", study), ("explain", out, "A"), ("diff", out), ("explain", out, "Z")]
    for arguments in commands:
        _, said = command(capsys, *arguments)
        assert JAPANESE.search(said) and not ENGLISH_PROSE.search(said), said
    write_study(tmp_path, toml=toml + "[analysis]\nsamples = 1", buildings=[building("A")])
    assert "1 は使えません（指定できる値: 16 以上）" in command(capsys, "check", study)[1]
