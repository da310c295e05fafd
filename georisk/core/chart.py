"""Plots as plain data, so that a model can describe one without knowing how it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from georisk.core.language import Text


@dataclass(frozen=True)
class Series:
    """A line, points or bars. NaN breaks a line; `area` fills the polygon of its points."""

    name: Text | str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "points", "line_points", "step", "bars", "area"] = "line"
    colour: str | None = None  # by default, the next of the palette
    right_axis: bool = False


@dataclass(frozen=True)
class Heatmap:
    """Values [y, x] at cell centres, drawn under the series. NaN is left blank."""

    name: Text
    x: ArrayLike
    y: ArrayLike
    values: ArrayLike


@dataclass(frozen=True)
class Axis:
    """The label and the scale of one axis."""

    label: Text
    log: bool = False
    yen: bool = False  # the unit is then chosen, and added to the label, by language and size
    limits: tuple[float, float] | None = None  # high before low runs downward, as depth does


@dataclass(frozen=True)
class Chart:
    """One plot. `right` is the second y axis, for the series that ask for it."""

    title: Text
    x: Axis
    y: Axis
    series: Sequence[Series]
    right: Axis | None = None
    heatmap: Heatmap | None = None
    to_scale: bool = False  # a drawing: equal scales, full width


EXCEEDANCE_AXIS = Axis(Text("Annual probability of exceedance", "年超過確率"), log=True)
LOSS_AXIS = Axis(Text("Loss", "損失額"), yen=True)
RAREST_SHOWN = 1e-4  # an annual probability of exceedance
