"""English and Japanese. The English stands in the code, and the Japanese in `locale/ja.po`.

A `Phrase` is an English string that can also be read in Japanese. Adding to it keeps that; putting
it into an f-string or a DataFrame does not. Run `make messages` after writing a new one.
"""

from __future__ import annotations

import locale
import os
from collections.abc import Callable, Iterable
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, overload

Language = Literal["en", "ja"]
LANGUAGE_VARIABLE = "GEORISK_LANGUAGE"
CATALOGUE = Path(__file__).parents[1] / "locale/ja.po"
_SYSTEM_VARIABLES = ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")  # in gettext's order


class Text(NamedTuple):
    """Both wordings outright, for what is data: a label, or a branch of the user's tree."""

    en: str
    ja: str


class Phrase(str):
    """`template` is for `str.format`. A value may itself have a Japanese wording."""

    code = ""
    values: dict[str, object]
    _word_ja: Callable[[], str]

    def __new__(cls, template: str, /, **values: object) -> Self:
        return cls._worded("", template, values)

    @classmethod
    def _worded(cls, code: str, template: str, values: dict[str, object]) -> Self:
        def word_ja() -> str:
            wording = _catalogue().get((code, template), template)
            return wording.format(**{name: japanese(value) for name, value in values.items()})

        en = template.format(**{name: english(value) for name, value in values.items()})
        return cls._made(code, en, word_ja, values)

    @classmethod
    def _made(
        cls, code: str, en: str, word_ja: Callable[[], str], values: dict[str, object]
    ) -> Self:
        phrase = str.__new__(cls, en)
        phrase.code, phrase._word_ja, phrase.values = code, word_ja, values
        return phrase

    @classmethod
    def restored(cls, code: str, en: str, ja: str, values: dict[str, object]) -> Self:
        return cls._made(code, en, lambda: ja, values)

    @cached_property
    def ja(self) -> str:
        return self._word_ja()

    @property
    def plain_values(self) -> dict[str, object]:
        """As JSON can hold them."""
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
        return self.restored, (self.code, str(self), self.ja, self.plain_values)


class Message(Phrase):
    """The wording of a problem. Its `code` names the cause, and never changes."""

    def __new__(cls, code: str, template: str, /, **values: object) -> Self:
        return cls._worded(code, template, values)


def joined(between: str, parts: Iterable[str]) -> Phrase:
    """As `str.join`. With a `Message` among the parts, it is one, under the first's code."""
    listed = list(parts)
    phrases = [part for part in listed if isinstance(part, Phrase)]
    code = next((phrase.code for phrase in phrases if phrase.code), "")
    return (Message if code else Phrase)._made(
        code,
        between.join(listed),
        lambda: str(japanese(between)).join(str(japanese(part)) for part in listed),
        {name: value for phrase in phrases for name, value in phrase.values.items()},
    )


def english(value: object) -> object:
    return value.en if isinstance(value, Text) else value


def japanese(value: object) -> object:
    if isinstance(value, Exception) and len(value.args) == 1 and not hasattr(value, "ja"):
        return getattr(value.args[0], "ja", value)
    return getattr(value, "ja", value)


def both(value: object) -> Text:
    return Text(str(english(value)), str(japanese(value)))


def from_catalogue(text: str) -> Text:
    """For a fixed phrase that comes as plain text: from a stored table, or from a library."""
    catalogue, (head, colon, tail) = _catalogue(), text.partition(": ")
    if ("", text) not in catalogue and ("", colon + tail) in catalogue:
        return Text(text, from_catalogue(head).ja + catalogue["", colon + tail])
    return Text(text, catalogue.get(("", text), text))


def language_of(stated: str | None = None) -> Language:
    """That of GEORISK_LANGUAGE, or else the one that a study states, or else the system's."""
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
