"""What the user gives: the columns of a list of piers, and the settings."""

from collections.abc import Callable
from typing import Literal

import pandas as pd
from pydantic import Field

from georisk.core.language import Phrase, Text
from georisk.core.settings import Settings
from georisk.loss.fragility import state_names
from georisk.models.kind import Idle
from georisk.tables.columns import Column

LADDERS = (("foundation",), ("shear",), ("yield", "intermediate", "ultimate"))
STATES = state_names(LADDERS)
LABELS = {
    "foundation": Text("foundation failure", "基礎破壊"),
    "shear": Text("shear failure", "せん断破壊"),
    "yield": Text("flexural yield", "曲げ降伏"),
    "intermediate": Text("intermediate flexure", "曲げ中破"),
    "ultimate": Text("ultimate flexure", "曲げ終局"),
}


def _loss_ratio(default: float, outcome: str) -> float:
    text = f"Loss from {outcome}, over `value_yen`. An assumption."
    return Field(default, ge=0, le=10, description=text)


class PierSettings(Settings):
    foundation_log_sd: float = Field(0.6, ge=0.05, le=2, description="ζ of foundation failure")
    shear_log_sd: float = Field(0.6, ge=0.05, le=2, description="ζ of shear failure")
    flexure_log_sd: float = Field(0.4, ge=0.05, le=2, description="ζ of the flexural states")
    shear: Literal["independent", "limited"] = Field(
        "independent",
        description="Shear is judged on the elastic force, or on no more than flexure passes on",
    )
    strength_ratio_log_sd: float = Field(
        0.3,
        ge=0.01,
        le=2,
        description="`limited`: scatter of ln(shear strength / flexural strength); fitted to Kobe "
        "1995",
    )
    intermediate_position: float = Field(
        0.5,
        gt=0,
        lt=1,
        description="Where the intermediate state lies between yield (0) and ultimate (1) "
        "displacement. An assumption.",
    )
    foundation_loss_ratio: float = _loss_ratio(1.0, "foundation failure")
    shear_loss_ratio: float = _loss_ratio(1.0, "shear failure")
    yield_loss_ratio: float = _loss_ratio(0.1, "flexural yield")
    intermediate_loss_ratio: float = _loss_ratio(0.3, "intermediate flexural damage")
    ultimate_loss_ratio: float = _loss_ratio(1.0, "ultimate flexure")


def _force(name: str, doc: str, *aliases: str) -> Column:
    return Column(name, doc, above=0, at_most=1000, aliases=aliases, what="a pier's force in MN")


def _displacement(name: str, doc: str, alias: str) -> Column:
    what = "a pier's displacement in mm"
    return Column(name, doc, at_least=1, at_most=10_000, aliases=(alias,), what=what)


COLUMNS = (
    _force("weight_mn", "equivalent weight W", "等価重量"),
    _force("shear_capacity_mn", "shear capacity Ps", "せん断耐力"),
    _force("flexural_capacity_mn", "flexural capacity Pu", "曲げ耐力"),
    _displacement("yield_displacement_mm", "displacement δy at yield", "降伏変位"),
    _displacement("ultimate_displacement_mm", "ultimate displacement δu", "終局変位"),
    Column(
        "response_factor",
        "elastic response acceleration over PGA; divides the medians that come from "
        "capacities. The default is an assumption",
        default=1.0,
        at_least=0.1,
        at_most=10,
        aliases=("応答倍率",),
    ),
    *(
        Column(
            f"{state}_median_gal",
            f"median PGA of {label.en}; blank: "
            + ("it never happens" if state == "foundation" else "from the capacities"),
            at_least=10,
            at_most=100_000,
            aliases=(f"{label.ja}中央値",),
            what="a PGA in Gal",
        )
        for state, label in LABELS.items()
    ),
)


def _has_medians(*states: str) -> Callable[[pd.DataFrame], pd.Series]:
    """Return a test of which rows give the medians of all these states outright."""
    return lambda rows: rows[[f"{state}_median_gal" for state in states]].notna().all(axis=1)


_OUTRIGHT = Phrase("beside the median that it would give")
IDLE = (
    Idle(_has_medians("shear"), _OUTRIGHT, ["shear_capacity_mn"]),
    Idle(_has_medians("yield"), _OUTRIGHT, ["flexural_capacity_mn"]),
    Idle(
        _has_medians("ultimate"), _OUTRIGHT, ["yield_displacement_mm", "ultimate_displacement_mm"]
    ),
    Idle(_has_medians("shear", "yield"), _OUTRIGHT, ["response_factor"]),
    Idle.whenever("shear", "independent", settings=["strength_ratio_log_sd"]),
)
