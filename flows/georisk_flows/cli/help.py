"""Help in the user's language. Typer takes plain text, so that is looked up as it stands."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NoReturn

import typer

from georisk.core.language import Phrase, from_catalogue
from georisk_flows.hosting.terminal import say, spoken_language

# The words that Typer itself puts into a page of help.
_TYPERS_WORDS = {
    "Usage": Phrase("Usage"),
    "Arguments": Phrase("Arguments"),
    "Options": Phrase("Options"),
    "Show this message and exit.": Phrase("Show this message and exit."),
    "required": Phrase("required"),
    "default": Phrase("default"),
}
# One of them where it stands as a label, as in "Usage: ..." or "[default: 20; required]".
_TYPERS_LABEL = re.compile(
    rf"(?:^|(?<=\[)|(?<=; ))({'|'.join(map(re.escape, _TYPERS_WORDS))})(?=[:;\]]|$)"
)


def parts_with_help(group: Any) -> Iterator[Any]:
    """Yield the group, its commands and their parameters, wherever they have a text of help."""
    for command in (group, *group.commands.values()):
        yield from (part for part in (command, *command.params) if part.help)


def with_localised_help(group: Any) -> Any:
    """Return the group of commands, with its help and its usage errors in the spoken language."""
    if spoken_language() == "ja":
        _translate_help(group)
        _translate_usage_errors(group)
    return group


def _translate_help(group: Any) -> None:
    for part in parts_with_help(group):
        part.help = from_catalogue(part.help).ja

    class Formatter(group.context_class.formatter_class):  # type: ignore[misc]
        def write_usage(self, prog: str, args: str = "", prefix: str | None = None) -> None:
            super().write_usage(prog, args, _translate_labels(prefix or "Usage: "))

        def write_heading(self, heading: str) -> None:
            super().write_heading(from_catalogue(heading).ja)

        def write_dl(self, rows: Iterable[tuple[str, str]], *widths: int) -> None:
            super().write_dl([(name, _translate_labels(text)) for name, text in rows], *widths)

    class Context(group.context_class):  # type: ignore[misc]
        formatter_class = Formatter

    for command in (group, *group.commands.values()):
        command.context_class = Context


def _translate_labels(text: str) -> str:
    return _TYPERS_LABEL.sub(lambda label: _TYPERS_WORDS[label[0]].ja, text)


def _translate_usage_errors(group: Any) -> None:
    """Have the usual slips reported in our own phrases. Typer reports any other in English."""
    resolve_command = group.resolve_command

    def resolve_known_command(context: Any, arguments: list[str]) -> Any:
        # Typer's error for an unknown command has the name only inside its message.
        name = arguments[0]
        if name not in group.commands and not name.startswith("-"):
            _exit_with_usage_error(_no_such(name))
        return resolve_command(context, arguments)

    group.resolve_command = resolve_known_command
    group.make_context = _catching_usage_errors(group.make_context)
    group.invoke = _catching_usage_errors(group.invoke)


def _catching_usage_errors(method: Callable[..., Any]) -> Callable[..., Any]:
    def wrapped(*arguments: Any, **options: Any) -> Any:
        try:
            return method(*arguments, **options)
        except Exception as error:
            if phrase := _usage_error_phrase(error):
                _exit_with_usage_error(phrase)
            raise

    return wrapped


def _usage_error_phrase(error: Any) -> Phrase | None:
    """Return our phrase for an unknown option, or a missing or bad value; otherwise None."""
    error_class = type(error).__name__  # Typer exports only one of these classes
    if error_class == "NoSuchOption":
        return _no_such(error.option_name)
    if not isinstance(error, typer.BadParameter) or error.param is None:
        return None
    parameter = error.param
    is_option = parameter.param_type_name == "option"
    name = parameter.opts[0] if is_option else parameter.metavar or parameter.name
    if error_class == "MissingParameter":
        return Phrase("{name} is missing", name=name)
    return Phrase("{name} has no such value", name=name)


def _no_such(name: str) -> Phrase:
    return Phrase("there is no {name}", name=name)


def _exit_with_usage_error(phrase: Phrase) -> NoReturn:
    say(phrase + Phrase("; see --help"), "red", errors=True)
    raise typer.Exit(2) from None
