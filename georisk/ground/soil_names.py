"""Parse a free-text soil name into its main soils, their modifiers and any remarks.

In 盛土(シルト混り砂礫、コンクリート片混入), 盛土 says only where the soil came from. So the remark
is read: 砂礫 is its main soil, シルト混り modifies that, and the concrete is merely in it.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from georisk.ground import soils
from georisk.ground.soils import SoilType
from georisk.tables.text import plain


def soil_key(name: str) -> str:
    """Return a name without its differences of width, case, spacing, long vowels and okurigana."""
    unspaced = re.sub(r"[\s_\-ー‐‑–—―−]", "", plain(name).lower())
    return re.sub(r"(混|交|ま)じ?り", "混り", unspaced)


_WORDS: dict[str, SoilType | None] = {
    soil_key(word): soil
    for words, soil in {
        "表土 耕作土 耕土 topsoil": soils.TOPSOIL,
        "シルト シルト質土 細粒分 silt": soils.SILT,
        "粘土 粘性土 ローム 有機質土 腐植土 腐食土 泥炭 ピート 黒ボク ヘドロ": soils.CLAY,
        "clay peat loam": soils.CLAY,
        "砂 砂質土 まさ マサ 真砂 しらす シラス sand": soils.SAND,
        "微細砂 微砂 極細砂 veryfinesand": soils.VERY_FINE_SAND,
        "細砂 細粒砂 finesand": soils.FINE_SAND,
        "中砂 中粒砂 mediumsand": soils.MEDIUM_SAND,
        "粗砂 粗粒砂 coarsesand": soils.COARSE_SAND,
        "砂礫 砂れき 砂レキ 細礫": soils.SANDY_GRAVEL,
        "礫 れき レキ 礫質土 砂利 砕石 岩砕 岩屑 岩片 岩ずり 岩ズリ gravel": soils.GRAVEL,
        "玉石 転石 巨礫 岩塊 捨石 cobble boulder": soils.COBBLES,
        "岩 チャート ホルンフェルス メランジ 土丹 コンクリート アスファルト": soils.ROCK,
        "rock stone concrete shale tuff granite": soils.ROCK,
        "土砂 砂防 砂丘 砂州": None,  # hold the character for sand, but name no soil
    }.items()
    for word in words.split()
}
_WORD = re.compile("|".join(sorted(_WORDS, key=len, reverse=True)))
# What follows a word that is no main soil: much of it, some of it, or a mere trace.
_MUCH = re.compile(r"質|ly|e?y")
_SOME = re.compile(r"分?(混|入り|を?含)")
_LISTED_WITH_SOME = re.compile(r"(・(砂|礫|シルト|粘土|玉石))+混り")  # as 玉石 in 玉石・礫混り砂
_TRACE = re.compile(
    r"の?(薄層|片|ガラ|殻|塊|ブロック|レンズ|シム)|層?を?(挟|はさ|狭|伴|点在)|s?(lens|seam)"
)
_IN_A_ROCK_NAME = re.compile(r"(凝灰|角礫)*岩(?![砕屑片塊ずズ])|stone")  # as 礫 in 火山礫凝灰岩
_BRACKETS = re.compile(r"[(\[【〔]([^)\]】〕]*)[)\]】〕]?")
_WITH = re.compile(r"(.*)with(.*)")
_DECOMPOSED = re.compile("まさ|マサ|真砂")  # granite that has become sand
_HEAPED = re.compile("盛土|埋|崩積|崖錐|fill")


class MainSoil(NamedTuple):
    """A soil that a name is chiefly of, with its modifiers."""

    soil: SoilType
    much: frozenset[str]  # the classes of which it holds much, as in シルト質
    some: frozenset[str]  # and those of which it holds some, as in シルト混り


def soil_type(name: str, own_types: Mapping[str, SoilType]) -> SoilType | None:
    """Return the type that a name stands for, or None if it names no soil that we know.

    Of several main soils, as in interbeds (互層) and ranges (細砂~シルト), the one that liquefies
    most readily stands for the layer. `own_types` are the user's, by `soil_key`, and go first.
    """
    key = soil_key(name)
    if key in own_types:
        return own_types[key]
    head = _BRACKETS.sub("", key)
    remarks = "、".join(_BRACKETS.findall(key))
    main_soils = _main_soils(head)
    in_remarks = _main_soils(remarks)
    if not in_remarks:  # シルト(砂質) is 砂質シルト
        main_soils = _main_soils(remarks + head)
    elif all(main.soil is soils.TOPSOIL for main in main_soils) or _DECOMPOSED.search(remarks):
        main_soils += in_remarks
    soil = min(map(_modified_type, main_soils), key=_firmness, default=None)
    return soils.GRAVEL if soil is soils.ROCK and _HEAPED.match(head) else soil


def _main_soils(text: str) -> list[MainSoil]:
    """Return the main soils in a text, each with the modifiers that stand before it."""
    text = _WITH.sub(r"\2混り\1", text)
    main_soils = []
    much: set[str] = set()
    some: set[str] = set()
    for word in _WORD.finditer(text):
        soil, end = _WORDS[word[0]], word.end()
        if not soil or _TRACE.match(text, end):
            continue
        if _MUCH.match(text, end):
            much.add(soil.soil_class)
        elif _is_mixed_in(word, text):
            some.add(soil.soil_class)
        elif soil is soils.ROCK or not _IN_A_ROCK_NAME.match(text, end):
            main_soils.append(MainSoil(soil, frozenset(much), frozenset(some)))
            much, some = set(), set()
    return main_soils


def _is_mixed_in(word: re.Match[str], text: str) -> bool:
    """Return whether the text says that there is only some of this soil."""
    is_in_list = _LISTED_WITH_SOME.match(text, word.end()) and "互層" not in text
    return bool(is_in_list or _SOME.match(text, word.end()) or text.endswith("含", 0, word.start()))


def _modified_type(main: MainSoil) -> SoilType:
    """Return the type that a main soil has once its modifiers are counted."""
    soil = main.soil
    fines = {"silt", "clay"}
    if soil is soils.SILT and "sand" in main.much:
        return soils.SANDY_SILT
    if soil.soil_class == "sand":
        if main.much & fines:
            is_fine = soil in (soils.FINE_SAND, soils.VERY_FINE_SAND)
            return soils.SILTY_FINE_SAND if is_fine else soils.SILTY_SAND
        if main.some & fines:
            return soils.SAND_WITH_SILT
        if soil is soils.SAND and "gravel" in main.much | main.some:
            return soils.SAND_WITH_GRAVEL
    if soil in (soils.GRAVEL, soils.SANDY_GRAVEL):
        if main.much & fines:
            return soils.SILTY_GRAVEL
        if main.some & fines:
            return soils.GRAVEL_WITH_SILT
        if "gravel" in main.some:  # cobbles
            return soils.GRAVEL
        if "sand" in main.much:
            return soils.SANDY_GRAVEL
    return soil


def _firmness(soil: SoilType) -> tuple[int, float]:
    """Return a key that sorts soils from the most to the least ready to liquefy."""
    order = ("sand", "gravel", "silt", "clay", "cobbles", "rock")
    return order.index("cobbles" if soil is soils.COBBLES else soil.soil_class), soil.fines_pct
