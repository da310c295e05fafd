"""Fault shape tables: a line for each rupture, followed by its rectangles or points."""

import re

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import InputError, Problems
from georisk.hazard.jshis.layouts import name_parts
from georisk.hazard.jshis.rows import Header, Row, numbered_lines, split_rows, typed_rows
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile

FAULT_CODE = Column("CODE", "fault code", "text", required=True)
FAULT_NAME = Column("NAME", "fault name", "text", default="")
# The first pair of coordinates in these tables is on the Tokyo datum; the W pair is JGD2000.
POSITION = (
    Column("WLG", "longitude", required=True, at_least=115, at_most=165, what="in Japan"),
    Column("WLA", "latitude", required=True, at_least=15, at_most=55, what="in Japan"),
    Column("DEP", "depth, km", required=True, at_least=0, at_most=800, what="a depth"),
)
PART_NAMES = {"WLG": "lon", "WLA": "lat", "DEP": "top_km"}

_MAGNITUDE = Column("MAG", "Mj, or Mw if negative", required=True, at_least=-10, at_most=10)
_COUNT = Column("COUNT", "rectangles or points that follow", "integer", required=True, at_least=1)
_RECTANGLE = (
    Column("length_km", "along the strike", required=True, above=0, at_most=2000),
    Column("width_km", "down the dip", required=True, above=0, at_most=500),
    Column("strike_deg", "clockwise from north", required=True, at_least=-360, at_most=720),
    Column("dip_deg", "from the horizontal", required=True, at_least=0, at_most=180),
)
# By the type in the file's name: the columns of a rupture's line, and those of a part's.
_LAYOUTS = {
    "1": ((FAULT_CODE, _MAGNITUDE, _COUNT, FAULT_NAME), (*POSITION, *_RECTANGLE)),
    "2": ((FAULT_CODE, _MAGNITUDE, POSITION[2], _COUNT, FAULT_NAME), POSITION),
}
# The file's name holds the source too, so its code may lack the family: CYNG for LND_CYNG.
_SOURCE_AND_COUNT = re.compile(
    r'[\s"]*(?:[A-Z]{3}_)?[A-Z]\w{3,4}[" ]*([,;\t|])[\s"]*([1-9]\d{0,5})(?![\d.])'
)


def read_shapes(file: SourceFile) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The ruptures (CODE, MAG, NAME, depth_km), and their parts with `rupture` set to CODE."""
    rupture_columns, part_columns = _LAYOUTS[name_parts(file, "shape")["type"]]
    delimiter, promised, rows = _body(file)
    heads = [row for row in rows if not row[1][0].isdigit()]
    tails = [row for row in rows if row[1][0].isdigit()]
    if len(heads) != promised or not rows or rows[0] is not heads[0]:
        message = Message(
            "shapes-count",
            "should hold {promised} faults, but has {count}; download it again",
            promised=promised,
            count=len(heads),
        )
        raise InputError.at(message, file.name)

    def typed(block: list[Row], skipped: list[str], columns: tuple[Column, ...]) -> pd.DataFrame:
        header = Header([*skipped, *(column.name for column in columns)], delimiter)
        return typed_rows(block, header, columns, file.name)

    ruptures = typed(heads, [], rupture_columns)
    parts = typed(tails, ["NO", "JLG", "JLA"], part_columns).rename(columns=PART_NAMES)
    owner = np.searchsorted(ruptures["source_row"], parts["source_row"]) - 1
    counts = np.bincount(owner, minlength=len(ruptures))
    problems = Problems()
    problems.error_at(
        ruptures[ruptures["COUNT"] != counts],
        "COUNT",
        lambda row: Message(
            "shape-parts-count",
            "{fault} is not followed by {count:g} parts; download it again",
            fault=row["CODE"],
            count=row["COUNT"],
        ),
    )
    problems.error_at(
        ruptures[ruptures.duplicated("CODE")],
        "CODE",
        Message("fault-twice", "this fault stands twice"),
    )
    problems.error_at(
        ruptures[ruptures["MAG"].abs() < 4],
        "MAG",
        Message("magnitude-too-small", "is too small for a magnitude"),
    )
    problems.raise_errors()

    if "DEP" in ruptures:
        depth_km = ruptures["DEP"]
    else:
        area = parts["length_km"] * parts["width_km"]
        middle = parts["top_km"] + parts["width_km"] / 2 * np.sin(np.radians(parts["dip_deg"]))
        depth_km = np.bincount(owner, area * middle) / np.bincount(owner, area)
    parts["rupture"] = ruptures["CODE"].to_numpy()[owner]
    return ruptures.assign(depth_km=depth_km), parts


def _body(file: SourceFile) -> tuple[str, int, list[Row]]:
    """The delimiter, the number of ruptures that the file announces, and the rows after that."""
    lines = numbered_lines(file)
    for _, line in lines:
        if match := _SOURCE_AND_COUNT.match(line):
            return match[1], int(match[2]), split_rows(lines, match[1], file.name)
    raise InputError.at(
        Message(
            "shapes-header-missing", "has no line with its source code and count; download it again"
        ),
        file.name,
    )
