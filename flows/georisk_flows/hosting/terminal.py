"""Printing. What comes from the user's files is always shown as text, never read as markup."""

import re
from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from datetime import datetime

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from georisk.core import language
from georisk.core.language import Language, english, japanese, language_of

# Control characters could move the cursor or retitle the window; direction marks reorder a line.
_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


_stated_language: ContextVar[str | None] = ContextVar("stated_language", default=None)


def speak(stated: str | None) -> None:
    """Follow a study's language from here on, unless GEORISK_LANGUAGE names one."""
    _stated_language.set(stated)


def spoken_language() -> Language:
    """Return the language in which the terminal is written to just now."""
    return language_of(_stated_language.get())


def localised(value: object) -> object:
    """Return a phrase or text in the spoken language, and any other value as it is."""
    return japanese(value) if spoken_language() == "ja" else english(value)


def console(*, errors: bool = False) -> Console:
    """Return a console without markup on stdout or, with `errors`, on stderr."""
    terminal = Console(stderr=errors, markup=False, emoji=False, highlight=False)
    if not terminal.is_terminal:
        terminal.width = 200  # a log file has no edge to fold at
    return terminal


def printable(value: object) -> str:
    """Return a value as localised text without control characters. None and NaN are blank."""
    if value is None or value != value:
        return ""
    return _CONTROLS.sub(" ", str(localised(value)))


def say(text: object = "", style: str = "", *, errors: bool = False) -> None:
    """Print a line in the spoken language, on stdout or, with `errors`, on stderr."""
    console(errors=errors).print(Text(printable(text), style), soft_wrap=True)


def log(text: str, style: str = "") -> None:
    """Print a line after the date and time."""
    say(f"{datetime.now():%Y-%m-%d %H:%M:%S} " + text, style)


def show_table(
    headers: Sequence[object], rows: Iterable[Sequence[object]], left: Sequence[int] = ()
) -> None:
    """Print a table. Columns align right, as numbers do, except those at the positions `left`."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for position, header in enumerate(headers):
        is_text = position in left
        table.add_column(
            Text(printable(header)),
            justify="left" if is_text else "right",
            overflow="fold",
            no_wrap=not is_text,
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console().print(table)


def counted(number: int, noun: str) -> language.Text:
    """Return a count with its noun. The Japanese leaves the noun to the sentence around it."""
    return language.Text(f"{number:,} {noun}{'' if number == 1 else 's'}", f"{number:,} 件")


def yen(amount: float) -> str:
    """Return a whole number with thousands separators, or a blank for NaN."""
    return "" if amount != amount else f"{amount:,.0f}"


def percent(probability: float) -> str:
    """Return a probability as a percentage of two significant figures."""
    if 0 < probability < 1e-5:
        return "< 0.001 %"
    rounded = float(f"{100 * probability:.2g}")  # and back to a number, or 100 would be 1e+02
    return f"{rounded:g} %"
