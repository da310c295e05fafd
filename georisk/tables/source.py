"""What a study says of one of its tables: where it is, and how to read it without editing it."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from georisk.core.language import Message
from georisk.tables.columns import header_key


def _as_cell(value: object) -> object:
    """Return a value of the study as a table's cell would hold it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.15g}" if isinstance(value, int | float) else value


def as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _as_wanted(value: object) -> object:
    return _as_cell(value) if isinstance(value, bool) else value


Cell = Annotated[str, BeforeValidator(_as_cell)]
# What a cell is tested against. A number equals 7 and 007, and text equals only itself.
Wanted = Annotated[str | int | float, BeforeValidator(_as_wanted)]
WantedList = Annotated[list[Wanted], BeforeValidator(as_list)]
Headers = Annotated[list[str], BeforeValidator(as_list)]
PLUS = " + "  # between headers whose cells are read together


class AllBut(BaseModel):
    """A condition that every cell meets, but for these."""

    model_config = ConfigDict(extra="forbid", frozen=True, serialize_by_alias=True)

    excluded: WantedList = Field(alias="not")


def _as_condition(written: object) -> object:
    """Return `AllBut` or a list. The union would give a bad value an error from each member."""
    return AllBut.model_validate(written) if isinstance(written, dict) else written


class _Directions(BaseModel):
    """What a study may say of any table."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    file: str = Field("", description="a file, folder or archive; `#NAME` adds a sheet or layer")
    columns: dict[str, str | Annotated[list[str], Field(min_length=1)]] = Field(
        {},
        description='our column = your header, which wins over what is recognised; `""` reads '
        'none. Of a list, the first filled cell is read; `"A + B"` reads both',
    )
    values: dict[str, dict[str, Cell]] = Field(
        {}, description='our column = { your word = ours }; `""` stands for a blank'
    )
    where: dict[str, Annotated[AllBut | WantedList, BeforeValidator(_as_condition)]] = Field(
        {},
        description="your header = a value, a list of them, or `{ not = … }`; only such rows are "
        "read",
    )
    unused: Headers = Field(
        [], description="headers of yours that hold nothing for georisk, and so need no warning"
    )


class Join(_Directions):
    """A table whose filled cells are added to a register's, or take their place."""

    on: Annotated[Headers, Field(min_length=1)] = Field(
        ["asset_id"], description="the column or columns by which its rows are matched"
    )

    def as_source(self) -> "Source":
        return Source.model_validate(self.model_dump(exclude={"on"}))

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, written: Any) -> Any:
        return {"file": written} if isinstance(written, str) else written


class Source(_Directions):
    """A path under [assets], with the study's directions for reading its table."""

    defaults: dict[str, Cell] = Field(
        {}, description="our column = its value where the column is absent or a cell is blank"
    )
    keep: Headers = Field(
        [], description="the only headers of yours to carry into the ranking; by default all"
    )
    join: Annotated[list[Join], BeforeValidator(as_list)] = Field(
        [], description="tables of corrections or further columns; a later one wins"
    )
    duplicates: Literal["warn", "drop", "keep"] = Field(
        "warn", description="what to do with an asset that an earlier list has too"
    )
    id_prefix: str = Field("", description="put before every `asset_id`")
    from_boreholes: bool = Field(
        False, description="`liquefaction`, in place of `file`: a site for each log in `boreholes`"
    )

    def titles_for(self, name: str) -> list[str]:
        """Return the headers that the study names for one of our columns."""
        stated = self.columns.get(name, [])
        return list(filter(None, [stated] if isinstance(stated, str) else stated))

    def stated_header_keys(self) -> set[str]:
        """Return the `header_key` of each title that the study names."""
        titles = [title for name in self.columns for title in self.titles_for(name)]
        parts = [part for title in titles for part in title.split(PLUS)]
        return set(map(header_key, [*titles, *parts, *self.where])) - {""}

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, written: Any) -> Any:
        if isinstance(written, str):
            return {"file": written}
        if not isinstance(written, dict):
            raise ValueError(
                Message(
                    "source-invalid", "expected a path, a table with `file`, or a list of these"
                )
            )
        has_unknown_key = not written.keys() <= cls.model_fields.keys()  # it has its own error
        if not has_unknown_key and ("file" in written) == bool(written.get("from_boreholes")):
            raise ValueError(
                Message("source-without-file", "needs either `file` or `from_boreholes = true`")
            )
        return written

    @model_serializer(mode="wrap")
    def _as_written(self, as_table: SerializerFunctionWrapHandler) -> Any:
        if self.model_fields_set <= {"file"}:
            return self.file
        written = as_table(self).items()
        return {key: value for key, value in written if value and key in self.model_fields_set}


PLAIN = Source.model_validate("")  # with no directions


class ColumnUse(NamedTuple):
    """A record of what became of one column. With no `header`, it came from `defaults` alone."""

    file: str
    header: str | None
    read_as: str | None
    blank_rows: int
    default: str | None = None  # that the study gives for those rows
    unknown_rows: int = 0  # of the blank ones, those that say that the value is not known
    rows_left_out: int = 0  # by `where`
