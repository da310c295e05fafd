"""Clean J-SHIS files are parsed together through Arrow. That must change no figure or error."""

import numpy as np
import pandas as pd
import pytest

from georisk.core.problems import InputError, Problems
from georisk.hazard.jshis import curves as jshis_curves
from georisk.hazard.jshis import ground, maps
from georisk.hazard.jshis.lines import scan, scan_clean, scan_lines
from georisk.hazard.recurrence import EarthquakeSettings
from georisk.tables.files import SourceFile
from tests.helpers.jshis import CELL, GROUND, PREAMBLE, curve_text, ground_text, write_files

SETTINGS = [
    EarthquakeSettings(source=source, recurrence=recurrence)
    for source in ("TTL_MTTL", "PPE_MTTL", "LND_MTTL")
    for recurrence in ("poisson", "by_source", "once")
]
HEADERS = [
    ["TTL_MTTL", "PPE_MTTL", "LND_MTTL"],
    ["TTL_MTTL", "LND_MTTL", "PLE_ANNKI", "PLE_MTTL", "PPE_MTTL"],
]
ODDITIES = {
    "no end of line": str.rstrip,
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "a byte-order mark": lambda text: "\ufeff" + text,
    "Japanese remarks": lambda text: ("# 更新\n" + text).encode("cp932"),
    "a blank line": lambda text: text.replace("\n  8.0", "\n\n  8.0"),
    "a remark below": lambda text: text + "# end\n",
    "a second header": lambda text: "# BV, LND_MTTL, TTL_MTTL\n" + text,
    "quotes": lambda text: text.replace("  8.0000", '"8.0"'),
    "levels out of order": lambda text: text.replace("  0.0000,", "  0.5000,") + "0.1,1,1\n",
    "a level twice": lambda text: text.replace(" 16.0000", "8"),
    "a negative level": lambda text: text.replace("  0.0000", "-1"),
    "an infinite level": lambda text: text.replace("300.0000", "inf"),
    "not a number": lambda text: text + "400,nan,0\n",
    "a blank cell": lambda text: text + "400,,0\n",
    "a rise": lambda text: text + "400,0.5,0\n",
    "over 1": lambda text: text + "400,2,0\n",
    "cut short": lambda text: text[:-20],
    "one usable point": lambda text: "# BV, TTL_MTTL\n2,1\n4,0.5\n8,0\n",
    "no rows": lambda text: "# BV, TTL_MTTL, LND_MTTL\n",
    "a zero byte": lambda text: text + "400,0,\0\n",
}


def curve_name(number, years=30):
    return f"P-Y2024-HZD-AVR-T{years}-523504{number:02}.csv"


def random_curve_text(random, names):
    """Curves that begin with up to three certain levels, and end with up to three impossible."""
    levels = np.arange(12) * 10.0 + random.choice([0, 2])
    total = np.sort(random.uniform(0, 1, len(levels)))[::-1]
    total[: random.integers(4)] = 1
    total[len(total) - random.integers(4) :] = 0
    shares = [1, *random.choice([0.01, 0.3, 1], len(names) - 1)]
    rows = (
        ",".join([f"{level:8.4f}", *(f"{probability * share:15.6e}" for share in shares)])
        for level, probability in zip(levels, total, strict=True)
    )
    return f"{PREAMBLE}# BV, {', '.join(names)}\n" + "\n".join(rows) + "\n"


def read_both_ways(files, settings, monkeypatch):
    """Check that the ways agree, and return how many files were read by themselves."""
    together, alone, by_themselves = Problems(), Problems(), []
    read_points = jshis_curves.read_points
    with monkeypatch.context() as patch:
        patch.setattr(
            jshis_curves, "read_points", lambda *a: by_themselves.append(a) or read_points(*a)
        )
        quick = jshis_curves.read_curves(files, settings, together).curves
    with monkeypatch.context() as patch:
        patch.setattr(jshis_curves, "read_clean_files", lambda *_: [])
        plain = jshis_curves.read_curves(files, settings, alone).curves
    assert quick.to_pylist() == plain.to_pylist()
    assert list(together) == list(alone)
    return len(by_themselves)


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_clean_curves_come_out_the_same_together(tmp_path, monkeypatch, settings):
    random = np.random.default_rng(0)
    texts = {
        curve_name(number, years): random_curve_text(random, HEADERS[number % 2])
        for number in range(40)
        for years in [(30,), (50,), (30, 50)][number % 3]
    }
    assert read_both_ways(write_files(tmp_path, texts), settings, monkeypatch) == 0


@pytest.mark.parametrize("oddity", ODDITIES)
def test_an_odd_curve_is_read_as_if_alone_and_slows_no_other(tmp_path, monkeypatch, oddity):
    texts = {curve_name(number): curve_text(20 + number) for number in range(5)}
    texts[curve_name(2)] = ODDITIES[oddity](curve_text())
    assert read_both_ways(write_files(tmp_path, texts), SETTINGS[1], monkeypatch) <= 1


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_real_curves_come_out_the_same_together(real_data, monkeypatch, settings):
    files = [SourceFile.at(path) for path in sorted(real_data.glob("data/jshis/curves/*HZD*"))]
    assert files
    by_themselves = read_both_ways(files, settings, monkeypatch)
    assert by_themselves == 0 or settings.source != "TTL_MTTL"  # some have no other column


def outcome(read, file, columns, meshes):
    try:
        return read(file, columns, meshes).to_dict("records")
    except InputError as error:
        return error.problems


@pytest.mark.parametrize(
    ("row", "is_clean"),
    [
        ("5235043012, 1,775.5,   0.5689", True),
        ("6441000011,x,,", True),  # outside the meshes
        ("\n5235043012,1,700,0.6", True),
        (" 5235043012,1,700,0.6", False),
        ('"5235043012",1,700,0.6', False),
        ("5235043012N,1,700,0.6", False),
        ("5235043015,1,700,0.6", False),
        ("5235043012,1.5,700,0.6", False),
        ("5235043012,1,,0.6", False),
        ("5235043012,1,nan,0.6", False),
        ("5235043012,1,700,60", False),
        ("5235043012,1,７００,0.6", False),
        ("5235043012,1,700", False),
    ],
)
def test_ground_is_scanned_alike_both_ways(tmp_path, row, is_clean):
    text = ground_text("6441000012,1,700,0.6", row, f"{CELL},15,200,1.8")
    (file,) = write_files(tmp_path, {GROUND: text})
    arguments = file, ground.COLUMNS, {CELL[:8]}
    assert outcome(scan, *arguments) == outcome(scan_lines, *arguments)
    assert (scan_clean(*arguments) is not None) == is_clean


def test_a_map_with_no_row_inside_is_scanned_alike_both_ways(tmp_path):
    text = f"# CODE, {', '.join(maps.PROBABILITIES)}\n{CELL},10,20,30,-9999\n"
    (file,) = write_files(tmp_path, {"map.csv": text})
    for meshes in ({CELL[:8]}, {"64410000"}):
        quick, plain = (read(file, maps.COLUMNS, meshes) for read in (scan_clean, scan_lines))
        pd.testing.assert_frame_equal(quick, plain, check_exact=True)


def test_real_ground_is_scanned_alike_both_ways(real_data):
    paths = sorted(real_data.glob("data/**/Z-V*.csv"))
    assert paths
    for path in paths:
        meshes = {line[:8] for line in path.read_text("utf-8").splitlines()[20::3]}
        arguments = SourceFile.at(path), ground.COLUMNS, meshes
        quick, plain = scan_clean(*arguments), scan_lines(*arguments)
        pd.testing.assert_frame_equal(quick, plain, check_exact=True)
