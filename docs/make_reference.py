"""Write reference.md from the declarations that georisk itself reads and checks with.

Run `python docs/make_reference.py` after changing a setting, column, table or command.
"""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal, get_args, get_origin

import pyarrow as pa
import typer.main
from pydantic import BaseModel
from pydantic_core import to_json

from georisk.hazard.jma.latest import HOURLY_COLUMNS
from georisk.hazard.own import CURVE_COLUMNS, SCENARIO_COLUMNS
from georisk.hazard.quakes.readings import READING_COLUMNS
from georisk.hazard.quakes.stations import STATION_COLUMNS
from georisk.hazard.rain.maxima import MAXIMA_COLUMNS
from georisk.loss.fragility import state_names
from georisk.models import uncertainty
from georisk.models.registry import KINDS
from georisk.models.values import INPUT as UNIT_COSTS
from georisk.now import tables as now
from georisk.results.catalogue import PUBLISHED, SCHEMAS
from georisk.site.avs30 import TABLE_COLUMNS
from georisk.study.basis import DEFAULTS
from georisk.study.columns import GENERAL_COLUMNS, OPTION_COLUMNS, VALUE
from georisk.study.settings import StudySettings
from georisk.tables.columns import Column
from georisk.tables.source import Source
from georisk_flows.cli import app

PAGE = Path(__file__).with_name("reference.md")
INTRODUCTION = """# Reference

<!-- Written by docs/make_reference.py. -->

[Commands](#commands) · [Python](#python) · [study.toml](#studytoml) ·
[Input tables](#input-tables) · [Output tables](#output-tables)

Everything on this page keeps working in later releases. Modules below `georisk` and
`georisk_flows`, and the files under `store/`, are not part of that promise.
"""
PYTHON = """## Python

```python
import georisk, georisk_flows

results = georisk_flows.refresh("study.toml", out="results")
results = georisk.open_results("results")
ranking = results.table("ranking")
```

| Name | Does |
|---|---|
| `georisk_flows.refresh(study, out=None, *, workers=None, scheduler=None, skip_invalid=False)` | `georisk run`; returns the results |
| `georisk.open_results(out, run_id=None)` | the latest whole run, or the one named |
| `results.table(name, asset_ids=None)` | a pandas DataFrame, empty if the study has nothing for it. In a large study, name the assets for any table that is by level, year or outcome |
| `results.table_names`, `.run_id`, `.manifest` | the [manifest](audit.md#the-manifest) is a dict |
| `georisk.InputError` | bad input. Each of its `problems` has `file`, `row`, `column`, `asset_id`, `code`, `message` and `message_ja` |
| `georisk.RunError` | a fault outside the input, such as a damaged result or an unreachable cluster |
"""  # noqa: E501


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "".join(
        "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in line) + " |\n"
        for line in lines
    )


def commands() -> Iterator[str]:
    yield "## Commands\n\nExit status 0 is success, 2 is bad input and 1 is anything else.\n"
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        usage = " ".join(p.metavar or p.name.upper() for p in arguments)
        yield f"### `{f'georisk {name} {usage}'.strip()}`\n\n{command.help}\n"
        if options := [p for p in command.params if p not in arguments]:
            yield table(["Option", "Meaning"], [(f"`{p.opts[0]}`", p.help or "") for p in options])


def settings(model: type[BaseModel], path: str, given: object = None) -> Iterator[str]:
    """`given` is the section's own default, where it has one."""
    rows, inner = [], []
    for name, field in model.model_fields.items():
        key, kind = f"{path}.{name}".lstrip("."), field.annotation
        if _is_model(kind):
            inner.append((kind, key, field.default))
            continue
        each = f"[{key}]" if get_origin(kind) is list else f"{key}.NAME"
        inner += [(m, each, None) for m in get_args(kind) if _is_model(m) and m is not Source]
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        default, required = getattr(given, name, default), field.is_required() and given is None
        shown = "" if default in (None, "", [], (), {}) else f"`{to_json(default).decode()}`"
        choices = ", ".join(f"`{c}`" for c in get_args(kind)) if get_origin(kind) is Literal else ""
        meaning = ": ".join(filter(None, [(field.description or "").rstrip("."), choices]))
        rows.append((f"`{name}`", "required" if required else shown, meaning))
    if rows:
        yield (f"### `[{path}]`\n\n" if path else "") + table(["Key", "Default", "Meaning"], rows)
    if path == "assets":
        yield "Each of those keys takes a path, a table of the keys below, or a list of either.\n"
        yield from settings(Source, "assets.KEY")
    for section in inner:
        yield from settings(*section)


def bases() -> str:
    rows = [
        [f"`{key}`", *(f"`{to_json(default).decode()}`" for default in defaults)]
        for key, defaults in DEFAULTS.items()
    ]
    note = (
        "`analysis.basis` [chooses](observed.md) these defaults. Below, each is that of `papers`."
    )
    return f"{note}\n\n" + table(["Key", "`papers`", "`observed`"], rows)


def _is_model(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def columns(title: str, listed: Sequence[Column], note: str = "") -> str:
    def default(column: Column) -> str:
        if column.default is None:
            return "required" if column.required else ""
        return f"`{column.default}`" if column.type == "text" else f"{column.default:,.12g}"

    rows = [(f"`{c.name}`", default(c), c.doc, c.expected, ", ".join(c.aliases)) for c in listed]
    headers = ["Column", "Default", "Meaning", "Range", "Other headers"]
    return f"### {title}\n\n" + (f"{note}\n\n" if note else "") + table(headers, rows)


def inputs() -> Iterator[str]:
    yield "## Input tables\n\n[Files](files.md) lists the forms in which a table may be saved.\n"
    note = (
        "Slopes have no `value_yen`, and that of a bridge, building or pond may be left to come "
        "from its size.\nColumns of your own are carried through to the ranking. Further headers "
        "are [recognised by their meaning](registers.md#how-columns-are-recognised)."
    )
    shown: list[str] = []
    yield columns("Every register", [*GENERAL_COLUMNS, VALUE], note)
    for kind in KINDS.values():
        states = ", ".join(f"`{state}`" for state in state_names(kind.ladders))
        failure = " or ".join(f"`{state}`" for state in kind.failure)
        note = f"Measure: `{kind.measure}`. States: {states}. Failure: {failure}."
        own_states = "Measure and states are those of your fragilities. Failure is the worst state."
        yield columns(
            kind.name,
            kind.columns,
            note if kind.extras.state_labels else own_states,
        )
        for name, listed in kind.extras.input_columns.items():
            if name not in shown:
                shown.append(name)
                yield columns(name if name in UNIT_COSTS else f"{kind.name}: {name}", listed)
    note = "Add any of the asset's columns to change it. A blank cell leaves it as it is."
    yield columns("options", OPTION_COLUMNS, note)
    for name, listed in uncertainty.INPUT_COLUMNS.items():
        yield columns(name, listed, "Its rows replace those of [the built-in table](ranges.md).")
    yield columns("Landform coefficients", TABLE_COLUMNS)
    yield columns("Hazard: your own curves", CURVE_COLUMNS)
    yield columns("Hazard: your own scenarios", SCENARIO_COLUMNS)
    yield columns("Hazard: annual maxima", MAXIMA_COLUMNS)
    yield columns("Hazard: hourly rain", HOURLY_COLUMNS)
    yield columns("Now: your own readings of an earthquake", READING_COLUMNS)
    yield columns("Now: a list of intensity stations", STATION_COLUMNS)


def outputs() -> Iterator[str]:
    yield (
        "## Output tables\n\n`results.table(name)` gives any of these. Those marked *in latest/* "
        "are also flat Parquet files\nthere and in each run's folder, and have a `run_id` column. "
        "Those "
        "marked *only in now/* are\n[files there](now.md#what-is-written), and no part of a run.\n"
    )
    names = {
        pa.string(): "text",
        pa.float64(): "number",
        pa.int64(): "integer",
        pa.bool_(): "boolean",
    }
    for schema in (*SCHEMAS.values(), *now.ALL):
        where = " *In latest/.*" if schema in PUBLISHED else ""
        where += " *Only in now/.*" * (schema in now.ALL)
        rows = [
            (f"`{name}`", "time" if pa.types.is_temporal(kind) else names.get(kind, str(kind)), doc)
            for name, (kind, doc) in schema.columns.items()
        ]
        heading = f"### `{schema.name}`\n\n{schema.doc.rstrip('.')}.{where}\n\n"
        yield heading + table(["Column", "Type", "Meaning"], rows)


def page() -> str:
    study = "## study.toml\n\nPaths are relative to this file. An unknown key is an error.\n"
    parts = [INTRODUCTION, *commands(), PYTHON, study, bases(), *settings(StudySettings, "")]
    return "\n".join([*parts, *inputs(), *outputs()])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
