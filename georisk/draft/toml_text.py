"""Write values and comments as TOML."""

import json
from textwrap import wrap

_WIDTH = 70


def toml_value(value: object) -> str:
    """Return text, a number, or a list or inline table of them."""
    if isinstance(value, dict):
        pairs = (f"{toml_value(key)} = {toml_value(inner)}" for key, inner in value.items())
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_list(key: str, values: list[str], notes: dict[str, str]) -> list[str]:
    """Return the lines of a long list. A value with a note has a line to itself."""
    lines = [""]
    for value in (toml_value(value) for value in values if value not in notes):
        if len(lines[-1]) + len(value) > _WIDTH / 2:  # most characters are of double width
            lines.append("")
        lines[-1] += f" {value},"
    lines += [f" {toml_value(value)},  # {notes[value]}" for value in values if value in notes]
    return [f"{key} = [", *(f" {line}" for line in lines if line), "]"]


def comment(text: str) -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return [f"# {line}" for line in wrap(printable, _WIDTH)]
