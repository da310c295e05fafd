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
from georisk.core.language import english, japanese, language_of

# Control characters could move the cursor or retitle the window; direction marks reorder a line.
_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


_stated_language: ContextVar[str | None] = ContextVar("stated_language", default=None)


def speak(stated: str | None) -> None:
    """Follow a study's language from here on, unless GEORISK_LANGUAGE names one."""
    _stated_language.set(stated)


def localised(value: object) -> object:
    return japanese(value) if language_of(_stated_language.get()) == "ja" else english(value)


def console(*, errors: bool = False) -> Console:
    terminal = Console(stderr=errors, markup=False, emoji=False, highlight=False)
    if not terminal.is_terminal:
        terminal.width = 200  # a log file has no edge to fold at
    return terminal


def inert(value: object) -> str:
    return "" if value is None or value != value else _CONTROLS.sub(" ", str(localised(value)))


def say(text: object = "", style: str = "", *, errors: bool = False) -> None:
    console(errors=errors).print(Text(inert(text), style), soft_wrap=True)


def log(text: str, style: str = "") -> None:
    say(f"{datetime.now():%Y-%m-%d %H:%M:%S} " + text, style)


def show_table(
    headers: Sequence[object], rows: Iterable[Sequence[object]], left: Sequence[int] = ()
) -> None:
    """Columns are set to the right, as numbers are, but for those at the positions `left`."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for position, header in enumerate(headers):
        text = position in left
        table.add_column(
            Text(inert(header)),
            justify="left" if text else "right",
            overflow="fold",
            no_wrap=not text,
        )
    for row in rows:
        table.add_row(*(Text(inert(cell)) for cell in row))
    console().print(table)


def counted(number: int, noun: str) -> language.Text:
    """In Japanese the sentence round it names the noun."""
    return language.Text(f"{number:,} {noun}{'' if number == 1 else 's'}", f"{number:,} 件")


def yen(amount: float) -> str:
    return "" if amount != amount else f"{amount:,.0f}"


def percent(probability: float) -> str:
    return "< 0.001 %" if 0 < probability < 1e-5 else f"{float(f'{100 * probability:.2g}'):g} %"
