"""`[[standard_options]]`: an option for every asset that meets a condition, priced by its size."""

import math
import tomllib
from collections.abc import Iterable, Sequence
from typing import Annotated, Literal

import pandas as pd
from pydantic import BeforeValidator, Field, StrictFloat

from georisk.core.language import Message
from georisk.core.problems import InputError, Problems, suggestion
from georisk.core.rows import CARRIED, ORIGIN
from georisk.core.settings import Settings
from georisk.models.kind import UP_TO, AssetKind
from georisk.models.registry import KINDS
from georisk.tables.assumed import Assumption
from georisk.tables.cells import converted, typed_table
from georisk.tables.columns import Column
from georisk.tables.directions import equals_any
from georisk.tables.source import Cell, Wanted, as_list

# A list is multiplied out: its numbers, and the asset's values in the columns that it names.
_Value = Cell | Annotated[list[StrictFloat | str], Field(min_length=1)]
_EVIDENCE = Column("evidence", "", "text", choices=("register", "survey"))


class Bounds(Settings):
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None


def _condition(written: object) -> object:
    """Return bounds or a list. The union would give a bad value an error from each member."""
    return Bounds.model_validate(written) if isinstance(written, dict) else as_list(written)


class StandardOption(Settings):
    kind: Literal[tuple(KINDS)] = Field(description="of the assets")  # type: ignore[valid-type]
    option: str = Field(min_length=1, description="its name")
    where: dict[str, Annotated[Bounds | list[Wanted], BeforeValidator(_condition)]] = Field(
        {},
        description='column = a value, a list of values, `""` for blank, or a table of `above`, '
        "`at_least`, `below` and `at_most`",
    )
    changes: dict[str, _Value] = Field(
        min_length=1, description="column = its value after the work, or a list to multiply"
    )
    cost_yen: _Value = Field(description="a sum, or a list of numbers and columns to multiply")
    annual_upkeep_yen: _Value | None = Field(None, description="likewise")
    service_life_years: Cell | None = Field(None, description="as in the options table")
    ageing_per_year: Cell | None = Field(None, description="likewise")
    required: Cell | None = Field(None, description="likewise")
    source: str = Field("assumption", description="of the price; shown with the assumptions")

    def key(self, name: str = "") -> str:
        """Return the key by which a message names this rule, or one of its columns."""
        return f'standard_options."{self.option}"' + (name and f".{name}")

    @property
    def price(self) -> Assumption:
        """Return the rule's price, as the assumption that it is."""
        terms = self.cost_yen if isinstance(self.cost_yen, list) else [self.cost_yen]
        rule = " × ".join(term if isinstance(term, str) else f"{term:,.12g}" for term in terms)
        return Assumption(f"cost_yen: {self.option}", rule, self.source)


def built_in_rules(kind: AssetKind) -> list[StandardOption]:
    """Return the rules that a draft offers for a kind."""
    path = kind.extras.standard_options
    tables = tomllib.loads(path.read_text("utf-8"))["standard_options"] if path else []
    return [StandardOption.model_validate(table) for table in tables]


def options_by_rule(
    rule: StandardOption,
    assets: pd.DataFrame,
    asset_columns: Sequence[Column],
    option_columns: Sequence[Column],
    file: str,
    problems: Problems,
) -> pd.DataFrame:
    """Return a rule's options as an options table is read. What was assumed for an asset counts.

    Raises `InputError` for a fault in the rule itself.
    """
    reader = _RuleReader(rule, assets, asset_columns, file)
    chosen = pd.Series(True, assets.index)
    for name, wanted in rule.where.items():
        chosen &= reader.meets(name, wanted)
    cells = assets.loc[chosen, ["asset_id", *ORIGIN]].assign(option=rule.option, invalid=False)
    terms = rule.model_dump(include={column.name for column in option_columns} - {"option"})
    changeable = [c.name for c in option_columns if c.name not in (*terms, "asset_id", "option")]
    for name in rule.changes:
        if name not in changeable:
            raise reader.unknown(name, changeable)
    values = {name: value for name, value in (terms | rule.changes).items() if value is not None}
    columns = [column for column in option_columns if column.name in values]
    for column in columns:
        value = values[column.name]
        if isinstance(value, list):
            product = reader.product(value)[cells.index]
            message = Message(
                "rule-size-blank",
                "is left out, as one of {columns} is blank",
                columns=", ".join(term for term in value if isinstance(term, str)),
            )
            problems.warn_at(cells[product.isna()], column.name, message)
            cells = cells.assign(**{column.name: product.map("{:.12g}".format)})[product.notna()]
        else:
            reader.typed(column, [value])  # so that a bad value is one error, and not one a row
            cells[column.name] = value
    cells = cells.astype({column.name: "str" for column in columns})
    return typed_table(cells, columns, problems, "thousands")


class _RuleReader:
    """This reads the assets' columns that a rule names, and refuses a faulty rule."""

    def __init__(
        self, rule: StandardOption, assets: pd.DataFrame, columns: Sequence[Column], file: str
    ) -> None:
        self.rule = rule
        self.assets = assets
        self.file = file
        self.columns = {c.name: c for c in (*columns, _EVIDENCE) if c.name in assets}
        self.carried = [name.removeprefix(CARRIED) for name in assets if name.startswith(CARRIED)]

    def unknown(self, name: str, known: Iterable[str]) -> InputError:
        hint = suggestion(name, known)
        message = Message("column-key-unknown", "this table has no such column{hint}", hint=hint)
        return InputError.at(message, self.file, column=self.rule.key(name))

    def typed(self, column: Column, texts: Iterable[str]) -> pd.Series:
        """Return the values of texts in a column. Raises `InputError` for the first bad one."""
        values, faults = converted(column, pd.Series(list(texts), dtype=object), "thousands")
        for fault in faults.values():
            raise InputError.at(fault, self.file, column=self.rule.key(column.name))
        return pd.Series(values)

    def cells(self, name: str) -> pd.Series:
        """Return the assets' values in one of our columns, or in one of the user's own."""
        if name not in self.columns and name not in self.carried:
            raise self.unknown(name, [*self.columns, *self.carried])
        return self.assets[name if name in self.columns else CARRIED + name]

    def numbers(self, name: str) -> pd.Series:
        cells = self.cells(name)
        if cells.dtype.kind in "fi":
            return cells
        return self.typed(Column(name, ""), cells.fillna("")).set_axis(cells.index)

    def product(self, terms: list[float | str]) -> pd.Series:
        factors = (self.numbers(term) if isinstance(term, str) else term for term in terms)
        return math.prod(factors, start=pd.Series(1.0, self.assets.index))

    def meets(self, name: str, wanted: Bounds | list[Wanted]) -> pd.Series:
        """Return which assets meet the condition on one column."""
        if isinstance(wanted, Bounds):
            numbers = self.numbers(name)
            bounds = Column(name, "", **wanted.model_dump())
            highest = self.assets.get(UP_TO + name, numbers)
            beyond = bounds.out_of_range(numbers.to_numpy(float))
            return numbers.notna() & ~(beyond & bounds.out_of_range(highest.to_numpy(float)))
        cells = self.cells(name)
        filled = [value for value in wanted if value != ""]
        if name in self.columns:
            texts = [value if isinstance(value, str) else f"{value:.15g}" for value in filled]
            same = cells.isin(self.typed(self.columns[name], texts))
        else:
            same = cells.map(equals_any(filled), na_action="ignore").eq(True)
        return same | (cells.isna() & ("" in wanted))
