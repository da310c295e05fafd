"""Help in the user's language. Typer takes plain text, so that is looked up as it stands."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import typer

from georisk.core.language import Phrase, from_catalogue
from georisk_flows.hosting.terminal import localised, say

_TYPERS_OWN = {
    "Usage": Phrase("Usage"),
    "Arguments": Phrase("Arguments"),
    "Options": Phrase("Options"),
    "Show this message and exit.": Phrase("Show this message and exit."),
    "required": Phrase("required"),
    "default": Phrase("default"),
}
_TYPERS_WORDS = re.compile(
    rf"(?:^|(?<=\[)|(?<=; ))({'|'.join(map(re.escape, _TYPERS_OWN))})(?=[:;\]]|$)"
)
_USAGE_ERRORS: dict[str, Callable[[str], Phrase]] = {
    r"Missing \w+ '(.*?)'": lambda name: Phrase("{name} is missing", name=name),
    r"No such \w+:? '?([^'\s]+)": lambda name: Phrase("there is no {name}", name=name),
    r"Invalid value for '(.*?)'": lambda name: Phrase("{name} has no such value", name=name),
}


def helped(group: Any) -> Iterator[Any]:
    """The group, its commands and their parameters: all that have a text of help."""
    for command in (group, *group.commands.values()):
        yield from (each for each in (command, *command.params) if each.help)


def with_localised_help(group: Any) -> Any:
    if localised(_TYPERS_OWN["Usage"]) == "Usage":
        return group
    for each in helped(group):
        each.help = from_catalogue(each.help).ja

    class Formatter(group.context_class.formatter_class):  # type: ignore[misc]
        def write_usage(self, prog: str, args: str = "", prefix: str | None = None) -> None:
            super().write_usage(prog, args, _in_japanese(prefix or "Usage: "))

        def write_heading(self, heading: str) -> None:
            super().write_heading(from_catalogue(heading).ja)

        def write_dl(self, rows: Iterable[tuple[str, str]], *widths: int) -> None:
            super().write_dl([(name, _in_japanese(text)) for name, text in rows], *widths)

    context = type("Context", (group.context_class,), {"formatter_class": Formatter})
    for command in (group, *group.commands.values()):
        command.context_class = context
    group.make_context, group.invoke = map(_with_usage_errors, (group.make_context, group.invoke))
    return group


def _with_usage_errors(call: Callable[..., Any]) -> Callable[..., Any]:
    """Says the usual slips in Japanese. Typer says any other in its own words."""

    def wrapped(*arguments: Any, **options: Any) -> Any:
        try:
            return call(*arguments, **options)
        except Exception as error:
            said = error.format_message() if hasattr(error, "format_message") else ""
            for pattern, phrase in _USAGE_ERRORS.items():
                if match := re.match(pattern, said):
                    say(phrase(match[1]) + Phrase("; see --help"), "red", errors=True)
                    raise typer.Exit(2) from None
            raise

    return wrapped


def _in_japanese(text: str) -> str:
    return _TYPERS_WORDS.sub(lambda word: _TYPERS_OWN[word[0]].ja, text)
