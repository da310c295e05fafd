"""What a register's free text says of a bridge: its material, its form and how it is supported."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from georisk.tables.text import plain

# In each table, the first pattern that a part of the text holds decides.
_MATERIALS = {
    "pc": r"(?<![a-z])pr?c|ps(?![a-z])|プレ(スト|テン|ビーム)|ポス(ト)?テン|コンポ|prestress",
    "rc": r"(?<![a-z])s?rc|コンクリート|concrete",
    "steel": "鋼|鈑|鉄(?!筋|道)|メタル|トラス|コルゲート|steel|truss",
    "other": "石|木|レンガ|煉瓦|stone|masonry|timber|wood",
}
_FORMS = {
    "culvert": "ボックス(?!桁|ガ)|カルバート|溝橋|函|暗渠|パイプ|ヒューム|コルゲート"
    "|culvert|box(?! ?girder|桁)",
    "cable": "斜張|吊|エクストラドーズド|cable|suspension",
    "truss": "トラス|truss",
    "arch": "アーチ|ランガー|ローゼ|ニールセン|arch",
    "box": "箱桁|ボックス|box",
    "rolled": r"(?<![a-z])h(形|型|鋼|桁|[ -]?beam)",
    "slab": "(?<!鋼)床[版板]|スラブ|ホロー|slab",
    "girder": "桁|けた|ゲタ|鋼床版|コンポ|ラーメン|girder|beam|frame",
}
_CONTINUOUS = "連続|ラーメン|continuous|frame"
_SIMPLE = "単純|ゲルバー|simpl"


class BridgeType(NamedTuple):
    """This is what the text of `bridge_type` says of a bridge."""

    material: str  # or "unknown"
    form: str  # likewise
    continuous: bool
    usual_span: str  # its key in `longest_span_m`


def bridge_type(text: str, longest_span_m: Mapping[str, float]) -> BridgeType:
    """Return the type that a text names.

    Of several parts, that with the shortest spans counts, as it has the most piers.
    """
    text = re.sub(r"桁橋\((?=[^()]{1,4}桁)", "(", plain(text).lower())  # 桁橋(箱桁) is one part
    parts = []
    material = "unknown"
    for words in re.split(r"[+/、,・()]", text):
        named_material = _first_match(_MATERIALS, words)
        form = _first_match(_FORMS, words)
        material = named_material or material  # RC複合橋(T桁+床版) names it once
        if named_material or form:
            parts.append(_part(material, form or "unknown", text, longest_span_m))
    # In RC+PCボックス or PC橋(T桁), a material alone is no part of its own.
    with_form = [part for part in parts if part.form != "unknown"]
    spanning = [part for part in with_form if part.form != "culvert"]
    if with_form and not spanning:
        return with_form[0]
    materials_with_form = {part.material for part in spanning}
    spanning += [
        part
        for part in parts
        if part.form == "unknown" and part.material not in materials_with_form
    ]
    unknown = BridgeType("unknown", "unknown", False, "unknown")
    return min(spanning, key=lambda part: longest_span_m[part.usual_span], default=unknown)


def _first_match(patterns: Mapping[str, str], words: str) -> str | None:
    return next((name for name, pattern in patterns.items() if re.search(pattern, words)), None)


def _part(material: str, form: str, text: str, longest_span_m: Mapping[str, float]) -> BridgeType:
    keys = (f"{material}_{form}", form, material, "unknown")
    usual_span = next(key for key in keys if key in longest_span_m)
    # A concrete box girder of several spans is continuous unless it says otherwise.
    continuous = re.search(_CONTINUOUS, text) or (form == "box" and material in ("rc", "pc"))
    return BridgeType(material, form, bool(continuous) and not re.search(_SIMPLE, text), usual_span)
