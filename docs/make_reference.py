"""Write reference.md from the declarations that georisk itself reads and checks with.

Run `python docs/make_reference.py` after changing a setting, column, table or command.
"""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal, get_args, get_origin

import pyarrow as pa
import typer.main
from pydantic import BaseModel
from pydantic.fields import FieldInfo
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
from georisk.surroundings.addresses import TOWN_COLUMNS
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
ARROW_TYPE_NAMES = {
    pa.string(): "text",
    pa.float64(): "number",
    pa.int64(): "integer",
    pa.bool_(): "boolean",
}


def markdown_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(map(_markdown_row, [headers, ["---"] * len(headers), *rows]))


def _markdown_row(cells: Sequence[str]) -> str:
    escaped = (" ".join(cell.split()).replace("|", "\\|") for cell in cells)
    return "| " + " | ".join(escaped) + " |\n"


def _json_code(value: object) -> str:
    return f"`{to_json(value).decode()}`"


def command_sections() -> Iterator[str]:
    """Yield the usage, the help and the options of each command."""
    yield "## Commands\n\nExit status 0 is success, 2 is bad input and 1 is anything else.\n"
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [param for param in command.params if param.param_type_name == "argument"]
        options = [param for param in command.params if param not in arguments]
        placeholders = [argument.metavar or argument.name.upper() for argument in arguments]
        usage = " ".join(["georisk", name, *placeholders])
        yield f"### `{usage}`\n\n{command.help}\n"
        if options:
            rows = [(f"`{option.opts[0]}`", option.help or "") for option in options]
            yield markdown_table(["Option", "Meaning"], rows)


def setting_sections(
    model: type[BaseModel], path: str, section_default: object = None
) -> Iterator[str]:
    """Yield the table of the keys of one section of study.toml, and then those of its subsections.

    `section_default` is the default of the whole section, where it has one. Its values outrank the
    defaults of the fields.
    """
    rows = []
    subsections = []
    for name, field in model.model_fields.items():
        key = f"{path}.{name}".lstrip(".")
        if _is_model(field.annotation):
            subsections.append((field.annotation, key, field.default))
            continue
        # A list of tables is headed [[key]], and tables by name [key.NAME].
        item_path = f"[{key}]" if get_origin(field.annotation) is list else f"{key}.NAME"
        for item_type in get_args(field.annotation):
            if _is_model(item_type) and item_type is not Source:
                subsections.append((item_type, item_path, None))
        rows.append((f"`{name}`", _setting_default(name, field, section_default), _meaning(field)))
    if rows:
        heading = f"### `[{path}]`\n\n" if path else ""
        yield heading + markdown_table(["Key", "Default", "Meaning"], rows)
    if path == "assets":
        yield "Each of those keys takes a path, a table of the keys below, or a list of either.\n"
        yield from setting_sections(Source, "assets.KEY")
    for inner_model, inner_path, inner_default in subsections:
        yield from setting_sections(inner_model, inner_path, inner_default)


def _setting_default(name: str, field: FieldInfo, section_default: object) -> str:
    if field.is_required() and section_default is None:
        return "required"
    field_default = None if field.is_required() else field.get_default(call_default_factory=True)
    default = getattr(section_default, name, field_default)
    return "" if default in (None, "", [], (), {}) else _json_code(default)


def _meaning(field: FieldInfo) -> str:
    """Return a field's description, followed by its choices if it has any."""
    description = (field.description or "").rstrip(".")
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    choice_list = ", ".join(f"`{choice}`" for choice in choices)
    return ": ".join(filter(None, [description, choice_list]))


def basis_section() -> str:
    """Return the table of the defaults that depend on `analysis.basis`."""
    rows = [[f"`{key}`", *map(_json_code, defaults)] for key, defaults in DEFAULTS.items()]
    note = (
        "`analysis.basis` [chooses](observed.md) these defaults. Below, each is that of `papers`."
    )
    return f"{note}\n\n" + markdown_table(["Key", "`papers`", "`observed`"], rows)


def _is_model(annotation: object) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


def column_section(title: str, columns: Sequence[Column], note: str = "") -> str:
    """Return the table of one input's columns, under its title and any note."""
    headers = ["Column", "Default", "Meaning", "Range", "Other headers"]
    rows = [
        (
            f"`{column.name}`",
            _column_default(column),
            column.doc,
            column.expected,
            ", ".join(column.aliases),
        )
        for column in columns
    ]
    return f"### {title}\n\n" + (f"{note}\n\n" if note else "") + markdown_table(headers, rows)


def _column_default(column: Column) -> str:
    if column.default is None:
        return "required" if column.required else ""
    return f"`{column.default}`" if column.type == "text" else f"{column.default:,.12g}"


def input_sections() -> Iterator[str]:
    """Yield the columns of every table that a study can give."""
    yield "## Input tables\n\n[Files](files.md) lists the forms in which a table may be saved.\n"
    note = (
        "Slopes have no `value_yen`, and that of a bridge, building or pond may be left to come "
        "from its size.\nColumns of your own are carried through to the ranking. Further headers "
        "are [recognised by their meaning](registers.md#how-columns-are-recognised)."
    )
    described_inputs: set[str] = set()  # some are shared by several kinds
    yield column_section("Every register", [*GENERAL_COLUMNS, VALUE], note)
    for kind in KINDS.values():
        if kind.extras.state_labels:
            states = ", ".join(f"`{state}`" for state in state_names(kind.ladders))
            failure = " or ".join(f"`{state}`" for state in kind.failure)
            note = f"Measure: `{kind.measure}`. States: {states}. Failure: {failure}."
        else:
            note = "Measure and states are those of your fragilities. Failure is the worst state."
        yield column_section(kind.name, kind.columns, note)
        for name, columns in kind.extras.input_columns.items():
            if name not in described_inputs:
                described_inputs.add(name)
                title = name if name in UNIT_COSTS else f"{kind.name}: {name}"
                yield column_section(title, columns)
    note = "Add any of the asset's columns to change it. A blank cell leaves it as it is."
    yield column_section("options", OPTION_COLUMNS, note)
    note = "Its rows replace those of [the built-in table](ranges.md)."
    for name, columns in uncertainty.INPUT_COLUMNS.items():
        yield column_section(name, columns, note)
    yield column_section("Surroundings: addresses", TOWN_COLUMNS)
    yield column_section("Landform coefficients", TABLE_COLUMNS)
    yield column_section("Hazard: your own curves", CURVE_COLUMNS)
    yield column_section("Hazard: your own scenarios", SCENARIO_COLUMNS)
    yield column_section("Hazard: annual maxima", MAXIMA_COLUMNS)
    yield column_section("Hazard: hourly rain", HOURLY_COLUMNS)
    yield column_section("Now: your own readings of an earthquake", READING_COLUMNS)
    yield column_section("Now: a list of intensity stations", STATION_COLUMNS)


def output_sections() -> Iterator[str]:
    """Yield the columns of every table that a run or `georisk now` writes."""
    yield (
        "## Output tables\n\n`results.table(name)` gives any of these. Those marked *in latest/* "
        "are also flat Parquet files\nthere and in each run's folder, and have a `run_id` column. "
        "Those marked *only in now/* are\n[files there](now.md#what-is-written), and no part of a "
        "run.\n"
    )
    for schema in (*SCHEMAS.values(), *now.ALL):
        heading = f"### `{schema.name}`\n\n{schema.doc.rstrip('.')}."
        if schema in PUBLISHED:
            heading += " *In latest/.*"
        if schema in now.ALL:
            heading += " *Only in now/.*"
        rows = [
            (f"`{name}`", _type_name(arrow_type), doc)
            for name, (arrow_type, doc) in schema.columns.items()
        ]
        yield f"{heading}\n\n" + markdown_table(["Column", "Type", "Meaning"], rows)


def _type_name(arrow_type: pa.DataType) -> str:
    if pa.types.is_temporal(arrow_type):
        return "time"
    return ARROW_TYPE_NAMES.get(arrow_type, str(arrow_type))


def page() -> str:
    """Return the whole text of reference.md."""
    sections = [
        INTRODUCTION,
        *command_sections(),
        PYTHON,
        "## study.toml\n\nPaths are relative to this file. An unknown key is an error.\n",
        basis_section(),
        *setting_sections(StudySettings, ""),
        *input_sections(),
        *output_sections(),
    ]
    return "\n".join(sections)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
