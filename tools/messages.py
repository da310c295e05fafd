"""Bring the Japanese catalogue in step with the code: `make messages`.

A new phrase gets an empty entry to fill in, and one that has gone from the code is removed.
"""

import ast
import csv
import tomllib
from collections.abc import Iterator
from pathlib import Path

import typer.main
from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from georisk.core.language import CATALOGUE
from georisk.models import uncertainty
from georisk_flows.cli import app
from georisk_flows.cli.help import parts_with_help

ROOT = Path(__file__).parents[1]
HEADER = r"""# georisk's wording in Japanese. The context of a problem's message is its code.
# Written by a model, and not yet reviewed by a Japanese engineer.
msgid ""
msgstr ""
"Language: ja\n"
"Content-Type: text/plain; charset=utf-8\n"

"""

Key = tuple[str | None, str]  # the code, if it has one, and the English


def phrases() -> dict[Key, str]:
    """Return every phrase that needs a translation, with the file in which it first stands."""
    sources: dict[Key, str] = {}
    for package in ("georisk", "flows", "tasks"):
        for path in sorted((ROOT / package).rglob("*.py")):
            for key in _phrases_in(path):
                sources.setdefault(key, path.relative_to(ROOT).as_posix())
    for part in parts_with_help(typer.main.get_command(app)):
        sources.setdefault((None, part.help), "flows/georisk_flows/cli")
    for text in _texts_in_built_in_tables():
        sources.setdefault((None, text), "georisk/models")
    return sources


def _texts_in_built_in_tables() -> Iterator[str]:
    """Yield the names of the surveys, and the sources that the report shows with assumptions."""
    for path in (uncertainty.DEFAULTS, uncertainty.SURVEY_COSTS):
        for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines()):
            yield from (row[name] for name in ("survey", "source") if name in row)
    for path in sorted((ROOT / "georisk/models").glob("*/standard_options.toml")):
        rules = tomllib.loads(path.read_text(encoding="utf-8"))["standard_options"]
        yield from (rule["source"] for rule in rules)


def _phrases_in(path: Path) -> Iterator[Key]:
    """Yield the key of each `Phrase` and `Message` in a source file, in the order written.

    Babel's own extractor loses a call that stands among the arguments of another.
    """
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    calls = (node for node in nodes if isinstance(node, ast.Call))
    for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
        if getattr(call.func, "id", "") in ("Phrase", "Message"):
            arguments = [ast.literal_eval(node) for node in call.args]  # this refuses an f-string
            code = arguments[0] if len(arguments) > 1 else None
            yield code, arguments[-1]


def translations() -> dict[Key, str]:
    """Return the Japanese that the catalogue has now."""
    with CATALOGUE.open("rb") as stream:
        return {(entry.context, entry.id): entry.string for entry in read_po(stream) if entry.id}


def write_catalogue(japanese: dict[Key, str]) -> None:
    """Write the catalogue anew, with an entry for each phrase in the code and no other."""
    catalogue = Catalog(locale="ja")
    for (code, template), source in phrases().items():
        wording = japanese.get((code, template), "")
        entry = catalogue.add(template, wording, locations=[(source, None)], context=code)
        entry.flags.clear()
    with CATALOGUE.open("wb") as stream:
        stream.write(HEADER.encode())
        write_po(stream, catalogue, width=0, omit_header=True)


if __name__ == "__main__":
    write_catalogue(translations())
