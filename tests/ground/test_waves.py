"""Acceleration records. The K-NET text here is made up, in the published layout."""

import re

import numpy as np
import pytest

from georisk.core.problems import InputError, Problems
from georisk.ground.waves import read_wave
from georisk.tables.files import SourceFile

HEADER = """Origin Time       2000/01/01 00:00:00
Lat.              34.500
Long.             135.000
Depth. (km)       10
Mag.              6.0
Station Code      XXX001
Station Lat.      34.7000
Station Long.     135.5000
Station Height(m) 20
Record Time       2000/01/01 00:00:15
Sampling Freq(Hz) 100Hz
Duration Time(s)  2
Dir.              N-S
Scale Factor      2000(gal)/8000000
Max. Acc. (gal)   10.000
Last Correction   2000/01/01 00:00:00
Memo.
"""
# A square wave of 10 Gal about a sensor's offset.
KNET = HEADER + ("".join(f"{count:9d}" for count in [35000, -45000] * 4) + " \n") * 25
TABLE = "time_s,acceleration_gal\n" + "".join(f"{i / 50},{(-1) ** i * 10}\n" for i in range(100))


def read(tmp_path, text, encoding="utf-8", problems=None, component=""):
    path = tmp_path / "record"
    path.write_bytes(text.encode(encoding))
    return read_wave(SourceFile.at(path), Problems() if problems is None else problems, component)


@pytest.mark.parametrize("text", [KNET, KNET.replace("\n", "\r\n"), KNET.replace("N-S", "4")])
def test_knet_counts_are_scaled_and_their_offset_removed(tmp_path, text):
    wave = read(tmp_path, text)
    assert wave.step_s == 0.01
    assert wave.acceleration_gal == pytest.approx(np.tile([10, -10], 100))


@pytest.mark.parametrize("header", ["time_s,acceleration_gal", "題\n時間(秒),加速度(cm/s2)"])
def test_a_table_is_read(tmp_path, header):
    wave = read(tmp_path, TABLE.replace("time_s,acceleration_gal", header), "cp932")
    assert wave.step_s == pytest.approx(0.02)
    assert wave.acceleration_gal == pytest.approx(np.tile([10, -10], 50))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (KNET.replace("N-S", "U-D"), "row 13, Dir.: is the vertical component"),
        (KNET.replace("N-S", "6"), "vertical"),
        (KNET[: len(HEADER) + 74 * 10], "80 samples where its header promises 200"),
        (KNET.replace("   35000", "   3x000", 1), "row 18: .* not a row of whole counts"),
        (KNET.replace("/8000000", "/0"), "Scale Factor: cannot be zero"),
        (KNET.replace("100Hz", "fast"), '"fast" cannot be read'),
        (KNET.replace("Scale Factor", "Scale"), 'lacks the K-NET header line "Scale Factor"'),
        (TABLE.replace("\n0.5,-10", ""), "row 27, time_s: goes from 0.48 to 0.52"),
        (TABLE.replace("0.5,-10", "0.5,"), "row 27, acceleration_gal: is blank"),
        (TABLE.replace("-10", "10"), "no motion"),
        (TABLE.replace("acceleration_gal", "acceleration (g)"), "is in g"),
        ("time_s,acceleration_gal\n0,1\n0.01,2\n", "has 2 samples"),
        ("time_s,acceleration_gal\n" + "".join(f"{i},{i}\n" for i in range(60)), "step of 1 s"),
        ("", "is empty"),
    ],
    ids=lambda value: value if len(value) < 60 else "text",
)
def test_a_bad_record_is_refused_with_its_cause(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        read(tmp_path, text)


NS, EW = np.tile([10.0, -10.0], 50), np.tile([30.0, -30.0], 50)
PAIRS = [(i / 50, ns, ew) for i, (ns, ew) in enumerate(zip(NS, EW, strict=True))]
JMA = "SITE CODE= 00000架空,35.0,135.0\n SAMPLING RATE= 50Hz\n UNIT  = gal(cm/s/s)\n NS,EW,UD\n"
JMA += "".join(f"{ns},{ew},99\n" for _, ns, ew in PAIRS)
KNET_CSV = "#K-NET CSV\n#Time,RelativeTime(s),N-S(gal),E-W(gal),U-D(gal)\n"
KNET_CSV += "".join(f"2000/01/01 00:00:{t:05.2f},{t},{ns},{ew},99\n" for t, ns, ew in PAIRS)
AT2 = "PEER\nMade up, 1/1/2000, Nowhere, 90\nACCELERATION TIME SERIES IN UNITS OF G\n{}\n"
AT2 += ("".join(f"{value / 980:14.8E}" for value in EW[:2]) + "\n") * 50


@pytest.mark.parametrize(
    "text",
    [
        JMA,
        KNET_CSV,
        KNET_CSV.replace("#Time", "#SamplingFrequency(Hz)\n#50\n#Time"),
        AT2.format("NPTS=   100, DT=   .0200 SEC"),
        AT2.format("  100   0.02000   NPTS, DT"),
        *("".join(f"{t}{gap}{ew}\n" for t, _, ew in PAIRS) for gap in (",", "\t", "   ")),
        "架空の波\n" + "".join(f"{t:8.2f}{ew:8.2f}\r\n" for t, _, ew in PAIRS),
    ],
)
def test_every_layout_gives_the_same_wave(tmp_path, text):
    wave = read(tmp_path, text, "cp932")
    assert wave.step_s == pytest.approx(0.02)
    assert wave.acceleration_gal == pytest.approx(EW)


def test_the_stronger_direction_is_named_unless_one_is_chosen(tmp_path):
    problems = Problems()
    assert read(tmp_path, JMA, problems=problems, component="ns").acceleration_gal == pytest.approx(
        NS
    )
    assert not problems.warnings
    read(tmp_path, JMA, problems=problems)
    assert "the stronger, ew, is used" in problems.warnings[0].message


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("".join(f"{value}\n" for value in EW), "Give two columns"),
        (JMA.replace("SAMPLING", "X"), "neither its sampling rate"),
        (JMA + "1.0,x,3\n", "is not a row of numbers"),
        (AT2.format("NPTS= 200, DT= .02 SEC"), "promises 200"),
        (AT2.format("NPTS= 100, DT= .02").replace("ACCELERATION", "VELOCITY"), "no horizontal"),
        (AT2.format("NPTS= 100, DT= .02").replace(", 90", ", UP"), "no horizontal"),
    ],
)
def test_a_layout_that_lacks_something_says_what(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        read(tmp_path, text)


@pytest.mark.parametrize("head", ["", "SAMPLING RATE= 50Hz\ntime{0}NS{0}EW\n"])
@pytest.mark.parametrize(
    ("between", "saved"),
    [
        (";", lambda text: text.replace(".", ",")),
        ("\t", lambda text: text.replace(".", ",")),
        (",", lambda text: text.replace("-", "−") + ",\n"),
        (",", lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text)),
    ],
)
def test_a_record_that_a_spreadsheet_saved_keeps_its_values(tmp_path, head, between, saved):
    rows = ([i / 50, (-1) ** i * 10.5, *[0.5] * bool(head)] for i in range(100))
    body = "".join(between.join(map(str, row)) + "\n" for row in rows)
    wave = read(tmp_path, head.format(between) + saved(body))
    assert wave.step_s == pytest.approx(0.02)
    assert wave.acceleration_gal == pytest.approx(np.tile([10.5, -10.5], 50))
