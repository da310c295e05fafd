"""The damage states of buildings."""

from typing import Literal

from georisk.core.language import Text

State = Literal["slight", "minor", "moderate", "severe", "collapse"]
THREE: tuple[State, ...] = ("minor", "moderate", "severe")
FIVE = ("slight", *THREE, "collapse")
OF_CLASSES = ("half_collapse", "total_collapse")
LABELS = {
    "slight": Text("slight", "軽微"),
    "minor": Text("minor", "小破"),
    "moderate": Text("moderate", "中破"),
    "severe": Text("severe", "大破"),
    "collapse": Text("collapse", "倒壊"),
    "half_collapse": Text("half collapse", "半壊"),
    "total_collapse": Text("total collapse", "全壊"),
}
UNDER_HALF = Text("less than half collapse", "半壊未満")
