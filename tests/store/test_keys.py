"""Work cannot be kept if it could read anything that its key does not stand for."""

from functools import partial

import pytest

from georisk.results.reader import open_stored
from georisk.stages.run import Run
from georisk.store.cache import Store
from georisk.store.folder import Folder
from georisk.store.keys import make_key
from georisk.study.load import open_study
from tests.helpers.studies import building, run_study, write_study


def test_a_function_that_could_hide_an_input_has_no_key():
    def inner(): ...

    for work in (lambda: 1, inner, partial(make_key, 1), "text".upper):
        with pytest.raises(TypeError, match="cannot be part of a key"):
            make_key(work)


def test_neither_the_run_nor_the_studys_files_can_be_passed_to_kept_work(tmp_path):
    study = open_study(write_study(tmp_path, buildings=[building("A")]))
    for whole in (Run(study, Store(Folder(tmp_path))), study, study.files, tmp_path):
        with pytest.raises(TypeError, match="cannot be part of a key"):
            make_key([whole])


def test_the_order_of_a_table_of_settings_counts():
    assert make_key({"a*": "x", "*": "y"}) != make_key({"*": "y", "a*": "x"})


def test_an_excerpt_of_a_run_refuses_what_it_leaves_out(tmp_path):
    run_study(write_study(tmp_path, buildings=[building("A")]))
    excerpt = open_stored(tmp_path / "results").excerpt(["risk"], {})
    assert excerpt.frame("risk")["asset_id"].tolist() == ["A"]
    with pytest.raises(KeyError, match="ranking"):
        excerpt.frame("ranking")
