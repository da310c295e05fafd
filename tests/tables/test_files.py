"""Paths, folders and archives as people have them, and each stated limit."""

import gzip
import hashlib
import io
import json
import re
import tarfile
import zipfile
from contextlib import closing

import pandas as pd
import pytest
import xlsxwriter

from georisk.core import limits
from georisk.core.problems import InputError
from georisk.loss.tree import parse_tree
from georisk.study.load import open_study
from georisk.tables.files import SourceFile, StudyFiles
from georisk.tables.formats import read_grids
from georisk.tables.text import parse_toml
from georisk.tables.xml import read_document
from tests.helpers import ROOT
from tests.helpers.studies import building, check_study, power_law, write_study


@pytest.fixture
def files(tmp_path):
    (tmp_path / "study").mkdir()
    with closing(StudyFiles(tmp_path / "study")) as opened:
        yield opened


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        (r'x = "hazard\new\table.csv"', "hazard/new/table.csv"),
        (r'x = "C:\Users\ueda\2024\unit.csv"', "C:/Users/ueda/2024/unit.csv"),
        (r'x = "data\uface\a.csv"', "data/uface/a.csv"),
        (r'x = "\\nas\share\台帳.xlsx"', "//nas/share/台帳.xlsx"),
        (r'x = "hazard\"  # or "other"', "hazard/"),
        (r'x = ["a\", "b\c\", "./d"]', ["a/", "b/c/", "./d"]),
        (r"x = 'C:\new'", r"C:\new"),
        (r'x = "C:\\new\\"', "C:\\new\\"),
        (r'x = "say \"a\", # then b"', 'say "a", # then b'),
        (f"x = {json.dumps('近畿')}", "近畿"),
        ("x　＝\u00a0１０２４  # ユーザー's", 1024),
        ('x = "（Ａ）　# b"', "（Ａ）　# b"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_toml_as_typed_on_windows(line, meant, encoding):
    assert parse_toml(f"{line}\r\ny = 1\r\n".encode(encoding), "t") == {"x": meant, "y": 1}


def test_bad_toml_is_shown_its_line():
    with pytest.raises(InputError, match=r"line 2.*: budget_yen = 5,000"):
        parse_toml(b"[analysis]\nbudget_yen = 5,000", "study.toml")


def test_a_study_in_japanese_folders_with_windows_paths(tmp_path):
    study = write_study(tmp_path / "近畿 (写し)", buildings=[building("B")])
    (study.parent / "台帳").mkdir()
    (study.parent / "buildings.csv").rename(study.parent / "台帳/能勢.csv")
    (study.parent / "台帳/~$能勢.xlsx").write_bytes(b"\0")
    # In cp932 the second byte of 能 is that of a backslash.
    for path in (r".\台帳\能勢.csv", "台帳\\"):
        text = f'hazard.files = ["hazard\\"]\nassets.buildings = "{path}"'
        study.write_bytes(text.encode("cp932"))
        assert check_study(study) == ({"buildings": 1}, [])


def test_an_empty_path_does_not_stand_for_the_whole_study(files):
    with pytest.raises(InputError, match="a path is empty"):
        files.expand("")


@pytest.mark.parametrize("size", [0, 1, 2**20 - 1, 2**20, 2**20 + 1, 2**21])
def test_a_file_of_any_size_is_hashed_whole(files, size):
    content = (b"line\r\n\x1a" * size)[:size]
    (files.folder / "a.csv").write_bytes(content)
    assert files.file("a.csv").sha256 == hashlib.sha256(content).hexdigest()


def test_each_reading_records_its_own_requests_and_notices_a_change(files):
    for name in "ab":
        (files.folder / name).write_bytes(b"x")
    with files.recording() as first, files.recording() as second:
        first.file("a").uses.append("a use")
        second.file("b")
    assert (first.requests, first.uses) == ({"a"}, ["a use"])
    assert (second.requests, second.uses) == ({"b"}, [])
    assert list(files.digests()) == ["a", "b"]
    (files.folder / "a").write_bytes(b"longer")
    with pytest.raises(InputError, match="changed while"), files.recording() as third:
        third.file("a")


def test_options_of_two_kinds_share_a_table_under_their_own_headers(tmp_path):
    site = {"asset_id": "L", "hazard_id": "H", "value_yen": 1e8, "borehole_id": "log"}
    layer = {"borehole_id": "log", "top_m": 0, "bottom_m": 20, "n_value": 9, "fines_pct": 5}
    study = write_study(
        tmp_path,
        buildings=[building("B-1")],
        liquefaction=[site | {"water_table_m": 1}],
        layers=[layer | {"d50_mm": 0.3, "unit_weight_kn_m3": 18}],
        options=[
            {"施設ID": "Ｂ－１", "対策": "補強", "費用(万円)": 90, "Is値": 0.7},
            {"施設ID": "L", "対策": "排水", "費用(万円)": 50, "地下水位(m)": 3, "分布": "正規"},
        ],
    )
    assert check_study(study) == ({"buildings": 1, "liquefaction": 1}, [])


def test_an_option_whose_change_is_overridden_is_pointed_out(tmp_path):
    option = {"asset_id": "B", "option": "improve", "cost_yen": 1e6, "is_value": 0.6}
    study = write_study(
        tmp_path,
        power_law(measure="pgv_bedrock"),
        buildings=[building("B", arv=2)],
        options=[option | {"avs30_m_s": 400}],
    )
    (warning,) = check_study(study)[1]
    assert str(warning).startswith("options.csv, row 2, avs30_m_s: has no effect on `arv`")


def test_archives_keep_their_japanese_names_and_lose_their_clutter(files):
    name = "成果/柱状図.csv".encode("cp932")
    inner = zipped({"x" * len(name): "a"}).replace(b"x" * len(name), name)
    outer = zipped({"in.zip": inner, "__MACOSX/._in.zip": "b", "Thumbs.db": "c"})
    (files.folder / "out.zip").write_bytes(outer)
    (found,) = files.expand("out.zip")
    assert (found.name, found.read_text()) == ("out.zip/in.zip/成果/柱状図.csv", "a")


def test_one_gzipped_file_is_unpacked_within_the_limit(files, monkeypatch):
    (files.folder / "towns.csv.gz").write_bytes(gzip.compress(b"a,b\n" * 100))
    (member,) = files.expand("towns.csv.gz")
    assert (member.suffix, member.read_bytes()) == (".csv", b"a,b\n" * 100)
    monkeypatch.setattr(limits, "ARCHIVE_BYTES", 399)
    with pytest.raises(InputError, match="expands to over 399 bytes"):
        files.expand("towns.csv.gz")


def test_an_archive_cannot_write_outside_its_folder(files, tmp_path, monkeypatch):
    scratch = tmp_path / "a/b/c"
    scratch.mkdir(parents=True)
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    names = ["../../../out.csv", "..\\..\\..\\out.csv", (tmp_path / "out.csv").as_posix()]
    (files.folder / "a.zip").write_bytes(zipped(dict.fromkeys(names, "x")))
    with tarfile.open(files.folder / "a.tar", "w") as tar:
        link = tarfile.TarInfo("link")
        link.type, link.linkname = tarfile.SYMTYPE, str(tmp_path)
        for entry in (link, *map(tarfile.TarInfo, [*names, "link/out.csv"])):
            tar.addfile(entry, io.BytesIO())
    found = files.expand("a.zip") + files.expand("a.tar")
    assert len(found) == 7
    assert all(file.path.resolve().is_relative_to(scratch.resolve()) for file in found)
    assert not list(tmp_path.rglob("out.csv"))


@pytest.mark.parametrize(
    ("lowered", "content", "message"),
    [
        ({"FILE_BYTES": 10}, zipped({"a": ""}), "over the limit of 10 bytes"),
        ({"FILES": 2}, zipped(dict.fromkeys("abc", "")), "holds over 2 files"),
        ({"ARCHIVE_BYTES": 99}, zipped({"a": "x" * 100}), "expands to over 99 bytes"),
        ({"ARCHIVE_FREE_BYTES": 0}, zipped({"a": bytes(2**20)}), "expands to over"),
        (
            {"ARCHIVE_BYTES": 1500},
            zipped(dict.fromkeys(["a.zip", "b.zip"], zipped({"a": "x" * 1000}))),
            "expands to over 1,500 bytes",
        ),
        ({}, zipped({"b.zip": zipped({"c.zip": zipped({})})}), "lies inside 2 archives"),
        ({}, zipped({"a": "x"})[:-9], "cannot be unpacked"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits_on_archives(files, monkeypatch, lowered, content, message):
    for name, value in lowered.items():
        monkeypatch.setattr(limits, name, value)
    (files.folder / "a.zip").write_bytes(content)
    with pytest.raises(InputError, match=message):
        files.expand("a.zip")


@pytest.mark.parametrize("limit", ["TABLE_ROWS", "TABLE_COLUMNS", "TABLE_CELLS"])
@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
def test_limits_on_tables(tmp_path, monkeypatch, limit, name):
    frame = pd.DataFrame(1, range(9), list("abcdefghi"))
    (frame.to_csv if name == "t.csv" else frame.to_parquet)(tmp_path / name)
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(InputError, match=f"has over 5 {limit[6:].lower()}, the limit"):
        read_grids(SourceFile.at(tmp_path / name))


def test_a_file_that_is_too_large_is_not_read(tmp_path):
    with (tmp_path / "t.csv").open("wb") as stream:
        stream.truncate(limits.TABLE_BYTES + 1)
    with pytest.raises(InputError, match="is larger than the limit"):
        read_grids(SourceFile.at(tmp_path / "t.csv"))
    (tmp_path / "t.csv").unlink()


def test_a_stray_value_in_a_sheets_far_corner_is_refused_and_a_stray_format_is_not(tmp_path):
    def grids(stray):
        with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write("A1", "a")
            sheet.write("XFD20000", stray, book.add_format({"bold": True}))
        return read_grids(SourceFile.at(tmp_path / "t.xlsx"))

    assert grids(None)[0].rows == [["a"]]
    with pytest.raises(InputError, match="spans over 20,000,000 cells"):
        grids(1)


def test_a_workbook_may_expand_no_more_than_an_archive(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_FREE_BYTES", 0)
    (tmp_path / "t.xlsx").write_bytes(zipped({"xl/workbook.xml": " " * 2**21}))
    with pytest.raises(InputError, match="expands to over"):
        read_grids(SourceFile.at(tmp_path / "t.xlsx"))


def test_limits_on_xml(tmp_path):
    def read(text):
        (tmp_path / "t.xml").write_text(text, encoding="utf-8")
        return read_document(SourceFile.at(tmp_path / "t.xml"), "a", "a log")

    assert read("<a>" * limits.XML_DEPTH + "</a>" * limits.XML_DEPTH).tag == "a"
    with pytest.raises(InputError, match="over 50 elements deep"):
        read("<a>" * (limits.XML_DEPTH + 1) + "</a>" * (limits.XML_DEPTH + 1))
    with pytest.raises(InputError, match="is larger than the limit"):
        read(" " * (limits.XML_BYTES + 1))


def chain(questions, branches):
    """A tree in which each branch of a question leads to the next question."""
    lines = ['start = "q0"', "[questions]"]
    for n in range(questions):
        onward = f', next = "q{n + 1}"' if n + 1 < questions else ""
        branch = f'{{ name = "b", probability = {1 / branches}{onward} }}'
        lines.append(f"q{n} = [{', '.join([branch] * branches)}]")
    return "\n".join(lines)


def test_limits_on_event_trees():
    assert len(parse_tree(chain(limits.TREE_DEPTH, 1), ()).outcomes) == 1
    with pytest.raises(InputError, match="over 30 questions deep"):
        parse_tree(chain(limits.TREE_DEPTH + 1, 1), ())
    with pytest.raises(InputError, match="over 1,000 outcomes"):
        parse_tree(chain(limits.TREE_DEPTH, 4), ())


def test_limits_on_the_study_file(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(f"analysis.samples = {limits.SAMPLES + 1}", encoding="utf-8")
    assert [problem.column for problem in open_study(study).problems] == ["analysis.samples"]
    for text, message in ("#" * 2**21, "larger than the limit"), ("a=" + "[" * 9999, "not valid"):
        study.write_text(text, encoding="utf-8")
        with pytest.raises(InputError, match=message):
            open_study(study)


def test_the_manual_states_every_limit():
    manual = (ROOT / "docs/files.md").read_text(encoding="utf-8")
    stated = re.findall(r"^\| ([\d,]+)( MiB| GiB)?[^|]*\| `([A-Z_]+)` \|", manual, re.MULTILINE)
    scales = {"": 1, " MiB": 2**20, " GiB": 2**30}
    assert {name: int(n.replace(",", "")) * scales[unit] for n, unit, name in stated} == {
        name: value for name, value in vars(limits).items() if name.isupper()
    }
