"""A basis only chooses defaults."""

import pytest

from georisk.study.basis import DEFAULTS
from georisk.study.load import open_study
from georisk.study.settings import StudySettings
from tests.helpers.studies import building, check_study, write_study


def value(settings, key):
    section, name = key.split(".")
    return getattr(getattr(settings, section), name)


def opened(folder, toml):
    return open_study(write_study(folder, None, toml, buildings=[building("B")]))


@pytest.mark.parametrize("key", DEFAULTS)
def test_each_basis_gives_its_column(tmp_path, key):
    papers, observed = DEFAULTS[key]
    assert value(StudySettings(), key) == papers  # by which older runs are read
    for toml, expected in (
        ("", papers),
        ('[analysis]\nbasis = "papers"', papers),
        ('[analysis]\nbasis = "observed"', observed),
    ):
        assert value(opened(tmp_path, toml).settings, key) == expected


def test_a_setting_outranks_the_basis(tmp_path):
    study = opened(tmp_path, '[analysis]\nbasis = "observed"\n[site]\npga_log_sd = 0')
    assert study.settings.site.pga_log_sd == 0


def test_only_what_the_user_set_is_called_idle(tmp_path):
    opened(tmp_path, '[analysis]\nbasis = "observed"')
    assert check_study(tmp_path)[1] == []
    opened(tmp_path, '[analysis]\nbasis = "observed"\n[site]\npga_log_sd = 0')
    assert [warning.column for warning in check_study(tmp_path)[1]] == ["site.pga_log_sd"]


@pytest.mark.parametrize("written", ['"observe"', "1", "[]"])
def test_an_unknown_basis_is_refused(tmp_path, written):
    (problem,) = opened(tmp_path, f"[analysis]\nbasis = {written}").problems
    assert problem.column == "analysis.basis"
