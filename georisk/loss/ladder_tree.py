"""The event tree of one ladder of states, each of which costs a share of the asset's value."""

import json
from collections.abc import Collection, Mapping

from georisk.core.language import Text

_UNDAMAGED = Text("no damage", "無被害")


def ladder_tree(
    loss_ratios: Mapping[str, float],
    labels: Mapping[str, Text],
    least: Text = _UNDAMAGED,
    deadly: Collection[str] = (),
) -> str:
    """Return the tree as TOML.

    A state with no label goes by its name. `least` labels the outcome in which no state is
    reached, and the `deadly` states count deaths.
    """

    def branch(label: Text, keys: str) -> str:
        return f"{{ name = {_quoted(label.en)}, name_ja = {_quoted(label.ja)}, {keys} }}"

    branches = [branch(least, 'probability = "rest"')]
    for state, ratio in loss_ratios.items():
        keys = f'state = {_quoted(state)}, cost = [{float(ratio)}, "value_yen"]'
        if state in deadly:
            keys += ', deaths = ["death_rate", "occupants"]'
        branches.append(branch(labels.get(state, Text(state, state)), keys))
    return f'start = "damage"\n[questions]\ndamage = [{", ".join(branches)}]\n'


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
