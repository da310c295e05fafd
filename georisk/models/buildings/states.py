"""The damage states of buildings, and the event tree that prices them."""

import json
from collections.abc import Mapping

from georisk.core.language import Text

THREE = ("minor", "moderate", "severe")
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
UNDAMAGED = Text("no damage", "無被害")
UNDER_HALF = Text("less than half collapse", "半壊未満")


def event_tree(least: Text, loss_ratios: Mapping[str, float]) -> str:
    """One question, with a branch for each state and one for less than any of them."""

    def branch(label: Text, rest: str) -> str:
        return f"  {{ name = {json.dumps(label.en)}, name_ja = {json.dumps(label.ja)}, {rest} }},\n"

    branches = (
        branch(LABELS[state], f'state = "{state}", cost = [{float(ratio)}, "value_yen"]')
        for state, ratio in loss_ratios.items()
    )
    first = branch(least, 'probability = "rest"')
    return f'start = "damage"\n[questions]\ndamage = [\n{first}{"".join(branches)}]\n'
