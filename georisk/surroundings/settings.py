"""The keys of `[surroundings]`."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from georisk.core.settings import Settings
from georisk.tables.source import Source, as_list


class SurroundingsSettings(Settings):
    addresses: Annotated[list[Source], BeforeValidator(as_list)] = Field(
        [],
        description="a gazetteer, named as a register is: MLIT's 位置参照情報, or a table of towns",
    )
    address_log_sd: float = Field(
        0.26,
        ge=0,
        le=1.5,
        description="σ(ln) of the shaking at an asset that is placed by its address; that of "
        "J-SHIS's amplification 850 m away, in and round Osaka",
    )
