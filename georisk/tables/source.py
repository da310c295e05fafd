"""What a study says of one of its tables: where it is, and how to read it without editing it."""

from typing import Annotated, Any, NamedTuple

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


Cell = Annotated[str, BeforeValidator(_as_cell)]


class Source(BaseModel):
    """A path under [assets], with the study's directions for reading its table."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    file: str = Field("", description="a file, folder or archive; `#NAME` adds a sheet or layer")
    columns: dict[str, str] = Field(
        {},
        description='our column = your header, which wins over what is recognised; `""` reads none',
    )
    defaults: dict[str, Cell] = Field(
        {}, description="our column = its value where the column is absent or a cell is blank"
    )
    where: dict[str, Annotated[list[Cell], BeforeValidator(as_list)]] = Field(
        {}, description="your header = a value, or a list of them; only such rows are read"
    )
    unused: Annotated[list[str], BeforeValidator(as_list)] = Field(
        [], description="headers of yours that hold nothing for georisk, and so need no warning"
    )
    id_prefix: str = Field("", description="put before every `asset_id`")
    from_boreholes: bool = Field(
        False, description="`liquefaction`, in place of `file`: a site for each log in `boreholes`"
    )

    def stated_header_keys(self) -> set[str]:
        """Return the `header_key` of each title that the study names."""
        return set(map(header_key, [*self.columns.values(), *self.where])) - {""}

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
        return {key: value for key, value in as_table(self).items() if value}


PLAIN = Source.model_validate("")  # with no directions


class ColumnUse(NamedTuple):
    """A record of what became of one column. With no `header`, it came from `defaults` alone."""

    file: str
    header: str | None
    read_as: str | None
    blank_rows: int
    default: str | None = None  # that the study gives for those rows
