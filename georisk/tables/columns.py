"""What an input column is: its names, type, range and default."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from georisk.core.arrays import Flags, Floats
from georisk.core.language import Message, Phrase, Text, joined
from georisk.tables import units
from georisk.tables.notations import ERA_NAMES, parse_year, run_per_rise
from georisk.tables.numbers import (
    YEN_POWERS,
    CommaRole,
    parse_degrees,
    parse_number,
    parse_yen,
    shifted,
    spaced_degrees,
)
from georisk.tables.text import plain

# A gradient is the n of 1:n. It and an angle, which is in degrees, may be written as 1:n or in 割.
ColumnType = Literal[
    "number", "integer", "probability", "degrees", "year", "gradient", "angle", "text"
]


@dataclass(frozen=True)
class Column:
    """One column that a table may have.

    A blank cell takes `default`. With none it stays missing, or is an error if `required`.
    """

    name: str
    doc: str
    type: ColumnType = "number"
    required: bool = False
    default: float | str | None = None
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    choices: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()  # other headers, such as the Japanese one, without a unit
    what: str = "a possible value"  # completes: 95 is not ...
    overridden_by: tuple[str, ...] = ()  # columns that, where filled, take this one's place
    needs: str = ""  # a column without which this one is of no use
    # Patterns of the `header_key`s that mean this column, the surest first. A header known only by
    # one of these stays the user's own column too, and an odd cell in it is a warning.
    meanings: tuple[str, ...] = ()
    incidental: bool = False  # registers hold it for other ends, so even its name is only a guess
    telltale: str = ""  # a pattern: where this column is absent, an unused header with it warns
    rivalled: bool = False  # `telltale` warns even where this is read: the other may be truer
    usual: bool = False  # not required, but it tells which sheet of a workbook is meant
    classify: Callable[[str], str | None] | None = None  # free text to one of `choices`
    reader: Callable[[str], float] | None = None  # text to a number, in place of its type's way
    unknown_words: tuple[str, ...] = ()  # that stand for a blank, beside the usual ones
    unknown_numbers: bool = False  # lists write 0 or 9999.9 where they do not know it
    words_for: tuple[str, ...] = ()  # columns whose choices may be written in this one's cells
    # Patterns of further headers that are read with the one that was recognised. Their text is
    # added to its text, and their numbers fill its blanks.
    companions: tuple[str, ...] = ()
    in_parts: bool = False  # a list of headers in the study is read together, too
    descriptive: bool = False  # it changes no figure, so no fault in it is an error
    # A study may be older than this column, and have its own of the same name. So it has no part
    # in made ids, and `unused` keeps a header from being taken for it.
    recent: bool = False
    outdated_by: tuple[str, ...] = ()  # an option that changes one of these clears this one
    implies: str = ""  # a column whose value may stand in the brackets of this one's header

    @property
    def stem(self) -> str:
        """Return the name without its unit."""
        return self.name.removesuffix(self.unit_suffix)

    @property
    def is_identifier(self) -> bool:
        """Return whether the cells are matched with one another, and so need one spelling."""
        return self.type == "text" and self.name.endswith(("_id", "group", "state"))

    @property
    def is_path(self) -> bool:
        return self.name.endswith(("_file", "_table", "_tree"))

    @cached_property
    def unit_suffix(self) -> str:
        return next((ending for ending in units.SPELLINGS if self.name.endswith(ending)), "")

    @property
    def unit_spellings(self) -> tuple[str, ...]:
        return units.SPELLINGS.get("_deg" if self.type == "degrees" else self.unit_suffix, ())

    def takes(self, unit: str) -> bool:
        """Return whether the column's header may state this unit."""
        others: tuple[str, ...]
        if self.type == "degrees":
            others = (*units.SEXAGESIMAL, *units.DECIMAL_DEGREES)
        elif self.type == "year":
            others = units.CALENDARS
        elif self.type in ("gradient", "angle"):
            others = units.GRADIENTS
        elif self.unit_suffix:
            multiples = {"_yen": units.YEN_MULTIPLES, "_m3": units.VOLUME_MULTIPLES}
            others = multiples.get(self.unit_suffix, ())
        else:
            others = ("%", *units.SPELLINGS.get(f"_{self.name}", ()))
        return unit in (*self.unit_spellings, *others)

    def in_unit(self, cell: str, unit: str) -> str:
        """Return the cell as it would be written if its header did not state the unit."""
        if unit in units.SEXAGESIMAL:
            return spaced_degrees(cell)
        if unit in (*ERA_NAMES, *units.GRADIENTS) and re.fullmatch(r"\d\d?(\.\d+)?", cell):
            return unit + cell if unit in ERA_NAMES else f"1:{cell}"
        multiples = (*units.YEN_MULTIPLES, *units.VOLUME_MULTIPLES)
        is_scale = unit in multiples or (unit == "%" and not self.unit_suffix)
        return cell + unit if is_scale and cell[-1:].isdigit() else cell

    @property
    def expected(self) -> str:
        """Return the possible values in words."""
        if self.choices:
            return Phrase("one of {choices}", choices=", ".join(self.choices))
        above, at_least, below, at_most = ("" if b is None else f"{b:,.12g}" for b in self._bounds)
        limits = (
            above and Phrase("more than {bound}", bound=above),
            at_least and Phrase("at least {bound}", bound=at_least),
            below and Phrase("less than {bound}", bound=below),
            at_most and Phrase("at most {bound}", bound=at_most),
        )
        return joined(Phrase(" and "), filter(None, limits))

    @property
    def meaning(self) -> Text:
        """Return the column's description in brackets; in Japanese, its usual header."""
        header = next((alias for alias in self.aliases if not alias.isascii()), "")
        return Text(f" ({self.doc})", header and f"（{header}）")

    @property
    def _bounds(self) -> tuple[float | None, ...]:
        if self.type == "probability":
            at_least = 0 if self.above is None and self.at_least is None else self.at_least
            at_most = 1 if self.below is None and self.at_most is None else self.at_most
            return self.above, at_least, self.below, at_most
        return self.above, self.at_least, self.below, self.at_most

    def out_of_range(self, values: Floats) -> Flags:
        """Return which values are beyond the bounds, or not whole where they must be."""
        wrong = np.zeros(len(values), dtype=bool)
        tests = (np.less_equal, np.less, np.greater_equal, np.greater)
        for test, bound in zip(tests, self._bounds, strict=True):
            if bound is not None:
                wrong |= test(values, bound)
        if self.type == "integer":
            wrong |= values % 1 > 0
        return wrong

    def range_message(self, cell: str, value: float) -> Message:
        """Return the error for a cell whose value is `out_of_range`."""
        if self.type == "integer" and value % 1:
            return Message("not-whole", "{cell} is not a whole number", cell=cell)
        if self.type == "probability":
            message = Message(
                "not-a-probability",
                "{cell} is not a probability (expected {expected})",
                cell=cell,
                expected=self.expected,
            )
            hint: str = ""
            if 1 < value <= 100:
                hint = Phrase("; if it is a percentage, write {fraction:g}", fraction=value / 100)
            return message + hint
        return Message(
            "out-of-range",
            "{cell} is not {what} (expected {expected})",
            cell=cell,
            what=self.what,
            expected=self.expected,
        )

    def parse(self, cell: str, commas: CommaRole) -> float:
        """Return the number in a cell. Raises `ValueError` as `parse_number` does."""
        if self.reader:
            return self.reader(cell)
        if self.type == "degrees":
            return parse_degrees(cell, commas)
        if self.unit_suffix == "_yen":
            return parse_yen(cell, commas)
        if self.type == "year":
            return parse_year(cell)
        if self.type in ("gradient", "angle") and (run := run_per_rise(cell)) is not None:
            return run if self.type == "gradient" else math.degrees(math.atan2(1, run))
        text = plain(cell)
        if self.unit_suffix == "_m3" and (volume := re.fullmatch(r"(.*\d) ?(百万|[千万])m3", text)):
            return shifted(parse_number(volume[1], commas), YEN_POWERS[volume[2]])
        for unit in self.unit_spellings:
            if text.lower().endswith(unit):
                return parse_number(text[: -len(unit)], commas)
        if text.endswith("%") and not self.unit_suffix:
            return shifted(parse_number(text[:-1], commas), -2)
        return parse_number(text, commas)

    @property
    def blank(self) -> float | str | None:
        """Return the value that a blank cell takes."""
        if self.default is None and self.type != "text":
            return math.nan
        return self.default


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """Return what is left of a header without case, spacing, brackets and character width."""
    return re.sub(r"[\s_\-()\[\]/.・*※【】\u200b\ufeff]", "", plain(header).lower())
