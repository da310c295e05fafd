"""A new translation rewords a run, and repeats none of its computing."""

import pytest

from georisk.core import language, version
from georisk.store import keys
from tests.helpers.studies import mixed_study, run_study, write_csv

MARK = "【改】"


@pytest.fixture
def study(tmp_path):
    """It has warnings from reading and, of a pond too weak to stand, from the Monte Carlo."""
    study = mixed_study(tmp_path)
    pond = {"asset_id": "P", "hazard_id": "H", "height_m": 9, "crest_length_m": 50}
    soil = {"cohesion_kpa": 1, "friction_deg": 15, "unit_weight_kn_m3": 18}
    write_csv(tmp_path / "ponds.csv", [pond | soil])
    text = study.read_text(encoding="utf-8")
    text = text.replace("[assets]\n", '[assets]\nearthfills = "ponds.csv"\n')
    study.write_text(text, encoding="utf-8")
    return study


def retranslate(monkeypatch):
    catalogue = {key: MARK + japanese for key, japanese in language._catalogue().items()}
    monkeypatch.setattr(language, "_catalogue", lambda: catalogue)
    digest = version.source_digest
    monkeypatch.setattr(
        keys, "source_digest", lambda part=None: "new" if part == "locale" else digest(part)
    )


def computed_tables(results):
    paths = (output["path"] for output in results.manifest["outputs"])
    return {path for path in paths if path.startswith("store/") and "/changes/" not in path}


def test_a_new_translation_repeats_only_the_report_and_rewords_every_warning(study, monkeypatch):
    first = run_study(study, report=True)
    retranslate(monkeypatch)
    warm = run_study(study, report=True)
    assert [name for name, t in warm.manifest["stages"].items() if t["computed"]] == ["report"]
    problems = warm.table("problems")
    assert "pond-in-danger" in set(problems["code"])
    assert problems["message_ja"].str.contains(MARK).all()

    cold = run_study(study, study.parent / "cold")
    assert computed_tables(cold) == computed_tables(first)  # so none of them holds a translation
    assert problems["message_ja"].tolist() == cold.table("problems")["message_ja"].tolist()


def test_the_catalogue_is_no_part_of_the_digest_of_the_source(tmp_path, monkeypatch):
    monkeypatch.setattr(version, "__file__", str(tmp_path / "core/version.py"))
    (tmp_path / "locale").mkdir()
    digests = []
    for japanese in ("橋", "橋梁"):
        (tmp_path / "locale/ja.po").write_text(japanese, encoding="utf-8")
        digests.append([version.source_digest.__wrapped__(part) for part in (None, "locale")])
    (source, catalogue), (later_source, later_catalogue) = digests
    assert source == later_source
    assert catalogue != later_catalogue
