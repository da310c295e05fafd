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


def keep_omitted_defaults(*names: str) -> Any:
    """Return a validator by which a table under one of these keys keeps the defaults it omits."""

    def merge_with_default(cls: type[Settings], written: Any, info: ValidationInfo) -> Any:
        default = dict(cls.model_fields[str(info.field_name)].default)
        return default | written if isinstance(written, dict) else written

    return field_validator(*names, mode="before")(classmethod(merge_with_default))


def validation_problems(
    error: ValidationError, file: str, keys_at: Callable[[list[str]], Iterable[str]]
) -> list[Problem]:
    """Return one problem for each key that pydantic refused.

    `keys_at` gives the keys that are allowed in the table at a path.
    """
    by_key: dict[str, Problem] = {}
    for detail in error.errors():
        path = [str(part) for part in detail["loc"]]
        if detail["type"] == "extra_forbidden":
            hint = suggestion(path[-1], keys_at(path[:-1]))
            message = Message("setting-unknown", "unknown key{hint}", hint=hint)
        else:
            # A value that fits no member of a union is reported under the name of each type.
            path = [part for part in path if not _names_a_type(part)]
            message = _refusal_message(detail)
        key = re.sub(r"^(assets\.\w+)\.0", r"\1", ".".join(path))  # one table is a list of one
        by_key.setdefault(key, Problem(message, file, column=key))
    return list(by_key.values())


def _refusal_message(detail: ErrorDetails) -> Message:
    if detail["type"] == "missing":
        return Message("setting-missing", "this key is missing")
    if detail["type"] == "value_error":
        return message_of(detail["ctx"]["error"])
    return Message(
        "setting-refused",
        "{value} cannot be used ({reason})",
        value=f"{detail['input']!r:.60}",
        reason=_expectation(detail),
    )


def _expectation(detail: ErrorDetails) -> Text:
    """Return what pydantic expected: in its own English, and in Japanese by the type of error."""
    english = detail["msg"].replace("Input should be", "expected")
    wanted = _wanted_value(detail["type"], detail.get("ctx", {}))
    return Text(english, Phrase("expected {wanted}", wanted=wanted) if wanted else english)


def _wanted_value(error_type: str, limits: dict[str, Any]) -> Phrase | None:
    """Describe the value that would have passed, for the usual types of pydantic's errors."""
    bound = next(iter(limits.values()), "")
    by_type = {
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
    if error_type in by_type:
        return by_type[error_type]
    for family, wanted in by_type.items():
        if error_type.startswith(f"{family}_"):  # such as int_parsing and int_type
            return wanted
    return None


def _names_a_type(part: str) -> bool:
    return part in ("str", "float", "int") or part.startswith("constrained-") or "[" in part
