"""English and Japanese. The English stands in the code, and the Japanese in `locale/ja.po`.

A `Phrase` is an English string that can also be read in Japanese. Adding to it keeps that; putting
it into an f-string or a DataFrame does not. Run `make messages` after writing a new one.
"""

from __future__ import annotations

import locale
import os
from collections.abc import Iterable
from datetime import date, datetime
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, overload

Language = Literal["en", "ja"]
# How a phrase was put together, as JSON can hold it: its template and values, its parts, or the
# Japanese itself. Stored work keeps this, so that a new translation repeats none of the work.
Wording = Any
LANGUAGE_VARIABLE = "GEORISK_LANGUAGE"
CATALOGUE = Path(__file__).parents[1] / "locale/ja.po"
_SYSTEM_VARIABLES = ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")  # in gettext's order


class Text(NamedTuple):
    """Text that is given in both languages, such as a label or a branch of the user's tree."""

    en: str
    ja: str


class Phrase(str):
    """English text that knows how to word itself in Japanese.

    `template` is for `str.format`. A value may itself have a Japanese wording.
    """

    code = ""
    values: dict[str, object]
    wording: Wording

    def __new__(cls, template: str, /, **values: object) -> Self:
        return cls._from_template("", template, values)

    @classmethod
    def _from_template(cls, code: str, template: str, values: dict[str, object]) -> Self:
        text = template.format(**{name: english(value) for name, value in values.items()})
        wording = {
            "code": code,
            "template": template,
            "values": {name: _wording_of(value) for name, value in values.items()},
        }
        return cls.restored(code, text, wording, values)

    @classmethod
    def restored(cls, code: str, text: str, wording: Wording, values: dict[str, object]) -> Self:
        """Return the phrase with this English text, whose Japanese follows from `wording`."""
        phrase = str.__new__(cls, text)
        phrase.code, phrase.wording, phrase.values = code, wording, values
        return phrase

    @cached_property
    def ja(self) -> str:
        return str(_in_japanese(self.wording))

    @property
    def plain_values(self) -> dict[str, object]:
        """Return the values as numbers and English text, which JSON can hold."""
        return {name: _plain(value) for name, value in self.values.items()}

    @overload
    def __add__(self, other: Message) -> Message: ...
    @overload
    def __add__(self, other: str) -> Self: ...
    def __add__(self, other: str) -> Any:
        return joined("", [self, other])

    def __radd__(self, other: str) -> Self:
        return joined("", [other, self])  # type: ignore[return-value]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.restored, (self.code, str(self), self.wording, self.plain_values)


class Message(Phrase):
    """The wording of a problem. Its `code` names the cause, and never changes."""

    def __new__(cls, code: str, template: str, /, **values: object) -> Self:
        return cls._from_template(code, template, values)


def joined(separator: str, parts: Iterable[str]) -> Phrase:
    """Join phrases as `str.join` does. With a `Message` among them, the result takes its code."""
    parts = list(parts)
    phrases = [part for part in parts if isinstance(part, Phrase)]
    code = next((phrase.code for phrase in phrases if phrase.code), "")
    return (Message if code else Phrase).restored(
        code,
        separator.join(parts),
        {"separator": _wording_of(separator), "parts": [_wording_of(part) for part in parts]},
        {name: value for phrase in phrases for name, value in phrase.values.items()},
    )


def _wording_of(value: object) -> Wording:
    """Return what the Japanese of a value is made from, without opening the catalogue."""
    if isinstance(value, Phrase):
        return value.wording
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, Text):
        return _wording_of(value.ja)
    if isinstance(value, date):
        return {"time": value.isoformat()}
    if hasattr(value, "item"):  # one of NumPy's numbers
        return _wording_of(value.item())
    if hasattr(value, "as_message"):  # an `InputError`
        return _wording_of(value.as_message())
    if isinstance(value, Exception) and len(value.args) == 1 and hasattr(value.args[0], "ja"):
        return _wording_of(value.args[0])
    return str(japanese(value))


def _in_japanese(wording: Wording) -> object:
    match wording:
        case {"code": code, "template": template, "values": values}:
            translation = _catalogue().get((code, template), template)
            return translation.format(**{name: _in_japanese(values[name]) for name in values})
        case {"separator": separator, "parts": parts}:
            return str(_in_japanese(separator)).join(str(_in_japanese(part)) for part in parts)
        case {"time": time}:
            return datetime.fromisoformat(time) if "T" in time else date.fromisoformat(time)
    return wording


def english(value: object) -> object:
    return value.en if isinstance(value, Text) else value


def japanese(value: object) -> object:
    if isinstance(value, Exception) and len(value.args) == 1 and not hasattr(value, "ja"):
        return getattr(value.args[0], "ja", value)
    return getattr(value, "ja", value)


def both(value: object) -> Text:
    return Text(str(english(value)), str(japanese(value)))


def from_catalogue(text: str) -> Text:
    """Translate a fixed phrase that arrives as plain text, from a stored table or a library."""
    catalogue, (head, colon, tail) = _catalogue(), text.partition(": ")
    if ("", text) not in catalogue and ("", colon + tail) in catalogue:
        return Text(text, from_catalogue(head).ja + catalogue["", colon + tail])
    return Text(text, catalogue.get(("", text), text))


def language_of(stated: str | None = None) -> Language:
    """Return the language of GEORISK_LANGUAGE, or else the study's, or else the system's."""
    system = (os.environ.get(name) for name in _SYSTEM_VARIABLES)
    name = os.environ.get(LANGUAGE_VARIABLE) or stated or next(filter(None, system), None)
    # Windows sets no such variable, and calls the language Japanese_Japan.
    return "ja" if (name or locale.getlocale()[0] or "").lower().startswith("ja") else "en"


@cache
def _catalogue() -> dict[tuple[str, str], str]:
    from babel.messages.pofile import read_po

    with CATALOGUE.open("rb") as stream:
        entries = read_po(stream)
    return {(e.context or "", str(e.id)): str(e.string) for e in entries if e.id and e.string}


def _plain(value: object) -> object:
    value = value.item() if hasattr(value, "item") else english(value)  # NumPy's numbers
    return value if isinstance(value, int | float) and abs(value) < float("inf") else str(value)
