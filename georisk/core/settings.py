"""The base of every section of a TOML file, and pydantic's findings about one in our words."""

import re
from collections.abc import Callable, Iterable

from pydantic import BaseModel, ConfigDict, ValidationError

from georisk.core.problems import Problem, suggestion


class Settings(BaseModel):
    """A section of study.toml. Give each field a default and a description."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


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
            message = f"unknown key{suggestion(path[-1], keys_at(path[:-1]))}"
        elif item["type"] == "missing":
            message = "this key is missing"
        elif item["type"] == "value_error":
            message = item["msg"].removeprefix("Value error, ")
        else:
            reason = item["msg"].replace("Input should be", "expected")
            message = f"{item['input']!r:.60} cannot be used ({reason})"
        key = re.sub(r"^(assets\.\w+)\.0", r"\1", ".".join(path))  # one table is a list of one
        by_key.setdefault(key, Problem(message, file, column=key))
    return list(by_key.values())


def _names_a_type(part: str) -> bool:
    return part in ("str", "float", "int") or part.startswith("constrained-") or "[" in part
