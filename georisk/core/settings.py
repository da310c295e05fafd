"""The base of every section of a TOML file, and pydantic's findings about one in our words."""

import re
from collections.abc import Callable, Iterable
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator
from pydantic_core import ErrorDetails

from georisk.core.language import Message, Phrase, Text
from georisk.core.problems import Problem, message_of, suggestion


class Settings(BaseModel):
    """A section of study.toml. Give each field a default and a description."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def over_defaults(*names: str) -> Any:
    """A validator: a table written for one of these keys keeps the defaults that it leaves out."""

    def merged(cls: type[Settings], written: Any, info: ValidationInfo) -> Any:
        default = dict(cls.model_fields[str(info.field_name)].default)
        return default | written if isinstance(written, dict) else written

    return field_validator(*names, mode="before")(classmethod(merged))


def validation_problems(
    error: ValidationError, file: str, keys_at: Callable[[list[str]], Iterable[str]]
) -> list[Problem]:
    """`keys_at` gives the keys allowed in the table at a path."""
    by_key: dict[str, Problem] = {}
    for item in error.errors():
        # A value that fits no member of a union is reported once for each, under its type's name.
        path = [str(part) for part in item["loc"] if not _names_a_type(str(part))]
        if item["type"] == "extra_forbidden":
            path = [*map(str, item["loc"])]
            message = Message(
                "setting-unknown",
                "unknown key{hint}",
                hint=suggestion(path[-1], keys_at(path[:-1])),
            )
        elif item["type"] == "missing":
            message = Message("setting-missing", "this key is missing")
        elif item["type"] == "value_error":
            message = message_of(item["ctx"]["error"])
        else:
            value, reason = f"{item['input']!r:.60}", _expected(item)
            message = Message(
                "setting-refused", "{value} cannot be used ({reason})", value=value, reason=reason
            )
        key = re.sub(r"^(assets\.\w+)\.0", r"\1", ".".join(path))  # one table is a list of one
        by_key.setdefault(key, Problem(message, file, column=key))
    return list(by_key.values())


def _expected(item: ErrorDetails) -> Text:
    """pydantic words it in English alone, so the Japanese goes by the kind of error."""
    kind, limits = item["type"], item.get("ctx", {})
    bound = next(iter(limits.values()), "")
    by_kind = {
        "greater_than": Phrase("more than {bound}", bound=bound),
        "greater_than_equal": Phrase("at least {bound}", bound=bound),
        "less_than": Phrase("less than {bound}", bound=bound),
        "less_than_equal": Phrase("at most {bound}", bound=bound),
        "literal": Phrase("one of {choices}", choices=str(bound).replace(" or ", ", ")),
        "string_pattern": Phrase("text of the pattern {pattern}", pattern=bound),
        "too_short": Phrase("at least {count} items", count=limits.get("min_length")),
        "too_long": Phrase("at most {count} items", count=limits.get("max_length")),
        "int": Phrase("a whole number"),
        "string": Phrase("text in quotation marks"),
        "bool": Phrase("true or false"),
        **dict.fromkeys(("float", "finite"), Phrase("a number")),
        **dict.fromkeys(("list", "tuple"), Phrase("a list")),
        **dict.fromkeys(("dict", "model"), Phrase("a table")),
    }
    wanted = by_kind.get(kind) or next(
        (by_kind[k] for k in by_kind if kind.startswith(f"{k}_")), None
    )
    english = item["msg"].replace("Input should be", "expected")
    return Text(english, Phrase("expected {wanted}", wanted=wanted) if wanted else english)


def _names_a_type(part: str) -> bool:
    return part in ("str", "float", "int") or part.startswith("constrained-") or "[" in part
