"""Swedish weight soundings: the sheet, and the N value of each reading."""

import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.problems import GIVEN_TWICE, InputError, Problems
from georisk.tables.columns import Column
from georisk.tables.directions import check_keys
from georisk.tables.files import SourceFile
from georisk.tables.header import missing_column_hint
from georisk.tables.table import checked_table, read_cells
from georisk.tables.unread import warn_of_unread

_SANK = ("自沈", "ストン", "スルスル", "ユックリ", "ジンワリ")  # under the load alone

SOUNDING_COLUMNS = (
    Column("asset_id", "the pond", "text", required=True, aliases=("施設ID", "ため池ID")),
    Column(
        "x_m",
        "distance downstream of the middle of the crest, or a section file's x",
        required=True,
        aliases=("水平位置",),
    ),
    Column(
        "depth_m",
        "depth reached, below the ground at that place",
        required=True,
        above=0,
        at_most=100,
        aliases=("貫入深さ", "深度"),
        meanings=("(貫入)?深[さ度]d?",),
        what="a depth",
    ),
    Column(
        "load_kn",
        "load Wsw",
        required=True,
        at_least=0,
        at_most=1,
        aliases=("荷重", "Wsw"),
        meanings=("荷重wsw",),
        what="a sounding load in kN",
    ),
    Column(
        "half_turns_per_m",
        "half turns for each metre, Nsw; if blank, from `half_turns`, or else 0",
        at_least=0,
        at_most=2000,
        aliases=("1m当たりの半回転数", "Nsw"),
        meanings=("(貫入量)?1m(当た?り|あたり)の?半回転数(nsw)?",),
        unknown_words=_SANK,
        what="a number of half turns",
    ),
    Column(
        "half_turns",
        "half turns Na since the reading above",
        at_least=0,
        at_most=2000,
        meanings=("半回転数(na)?|na",),
        incidental=True,
        unknown_words=_SANK,
        what="a number of half turns",
    ),
    Column(
        "penetration_cm",
        "L, over which Na was counted; if blank, the depth gained",
        at_least=1,
        at_most=200,
        meanings=("貫入量l?|l",),
        incidental=True,
        what="a penetration in cm",
    ),
)


def read_soundings(file: SourceFile, problems: Problems) -> pd.DataFrame:
    """Return the readings of a sheet, with `half_turns_per_m` filled in every row."""
    check_keys(file.source, SOUNDING_COLUMNS, file.name)
    cells = read_cells(file, SOUNDING_COLUMNS, problems)
    if not {"half_turns_per_m", "half_turns"} & set(cells.text.columns):
        message = Message(
            "half-turns-missing", "this column is missing, and so is half_turns (Na)"
        ) + missing_column_hint(cells.header.unused)
        raise InputError.at(message, file.name, column="half_turns_per_m")
    warn_of_unread(cells.unread, file.name, problems)
    table = checked_table(cells, SOUNDING_COLUMNS, file.name, problems)
    table = table[~table.pop("invalid")].sort_values(["asset_id", "x_m", "depth_m"])
    gained_m = table["depth_m"] - table.groupby(["asset_id", "x_m"])["depth_m"].shift(fill_value=0)
    length_m = (table["penetration_cm"] / 100).fillna(gained_m)
    needs_conversion = table["half_turns_per_m"].isna() & (table["half_turns"] > 0)
    is_repeated = needs_conversion & (length_m == 0)
    problems.error_at(table[is_repeated], "depth_m", GIVEN_TWICE)
    turns_per_m = table["half_turns_per_m"].mask(needs_conversion, table["half_turns"] / length_m)
    return table.assign(half_turns_per_m=turns_per_m.fillna(0))[~is_repeated].sort_index()


def sounding_n(load_kn: Floats, half_turns_per_m: Floats) -> Floats:
    """Return the N value by eq. 1, after Inada (1960). The paper misprints 0.067 as 0.67."""
    load_n = 1000 * load_kn
    return 0.067 * half_turns_per_m + 0.002 * load_n
