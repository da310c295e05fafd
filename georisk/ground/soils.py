"""What a free-text soil name says: its class, and default properties where none were measured."""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

from georisk.tables.text import plain

SoilClass = Literal["gravel", "sand", "silt", "clay", "rock"]


class SoilType(NamedTuple):
    name: str  # of the row that the defaults come from
    soil_class: SoilClass
    fines_pct: float
    d50_mm: float
    unit_weight_kn_m3: float
    moist_unit_weight_kn_m3: float


# The road bridge code's table of typical values.
TOPSOIL = SoilType("表土", "silt", 80, 0.02, 17.0, 15.0)
SILT = SoilType("シルト", "silt", 75, 0.025, 17.5, 15.5)
SANDY_SILT = SoilType("砂質シルト", "silt", 65, 0.04, 18.0, 16.0)
SILTY_FINE_SAND = SoilType("シルト質細砂", "sand", 50, 0.07, 18.0, 16.0)
VERY_FINE_SAND = SoilType("微細砂", "sand", 40, 0.1, 18.5, 16.5)
FINE_SAND = SoilType("細砂", "sand", 30, 0.15, 19.5, 17.5)
MEDIUM_SAND = SoilType("中砂", "sand", 10, 0.35, 20.0, 18.0)
COARSE_SAND = SoilType("粗砂", "sand", 0, 0.6, 20.0, 18.0)
GRAVEL = SoilType("砂礫", "gravel", 0, 2.0, 21.0, 19.0)
# Common names that it lacks: median Fc and D50 in Fukui Prefecture's open ground data, with the
# unit weights of the nearest row above.
SAND = MEDIUM_SAND._replace(name="砂", fines_pct=9, d50_mm=0.37)
SAND_WITH_GRAVEL = MEDIUM_SAND._replace(name="礫混り砂", fines_pct=7, d50_mm=0.69)
SAND_WITH_SILT = FINE_SAND._replace(name="シルト混り砂", fines_pct=21, d50_mm=0.27)
SILTY_SAND = SILTY_FINE_SAND._replace(name="シルト質砂", fines_pct=39, d50_mm=0.13)
# These are not assessed, so they borrow a row for their weight. Cobbles begin at 75 mm.
CLAY = SILT._replace(soil_class="clay")
COBBLES = GRAVEL._replace(name="玉石", d50_mm=75)
ROCK = GRAVEL._replace(soil_class="rock")

_WORDS: dict[str, SoilType | None] = {
    word: soil
    for words, soil in {
        "表土 耕作土 耕土 topsoil": TOPSOIL,
        "シルト シルト質土 silt": SILT,
        "粘土 粘性土 ローム 有機質土 腐植土 腐食土 泥炭 ピート 黒ボク ヘドロ clay peat loam": CLAY,
        "砂 砂質土 まさ マサ 真砂 しらす シラス sand": SAND,
        "微細砂 微砂 極細砂 veryfinesand": VERY_FINE_SAND,
        "細砂 細粒砂 finesand": FINE_SAND,
        "中砂 中粒砂 mediumsand": MEDIUM_SAND,
        "粗砂 粗粒砂 coarsesand": COARSE_SAND,
        "礫 砂礫 れき レキ 礫質土 砂利 砕石 岩砕 岩屑 岩片 岩ずり 岩ズリ gravel": GRAVEL,
        "玉石 転石 巨礫 岩塊 捨石 cobble boulder": COBBLES,
        "岩 チャート ホルンフェルス 土丹 コンクリート アスファルト rock stone concrete": ROCK,
        "土砂 砂防": None,  # hold the character for sand, but name no soil
    }.items()
    for word in words.split()
}
_WORD = re.compile("|".join(sorted(_WORDS, key=len, reverse=True)))
# A word followed by one of these only qualifies the main one.
_QUALIFIER = re.compile(r"質|混|ま[じ]?り|交|を|含|入り|岩|stone|ly|e?y")
_WITH = re.compile(r"(.*)with(.*)")


def soil_key(name: str) -> str:
    """A name without its differences of width, case, spacing and okurigana."""
    return re.sub(r"[\s\-_]", "", plain(name).lower()).replace("混じり", "混り")


def soil_type(name: str, own: Mapping[str, SoilType]) -> SoilType | None:
    """The type that a name stands for, or None if it names no soil that we know.

    The last soil word is the main one: 砂質シルト is a silt. Interbeds (互層) take their sand.
    """
    key = soil_key(name)
    if key in own:
        return own[key]
    key = _WITH.sub(r"\2混り\1", key)
    words = [
        (match, soil)
        for match in _WORD.finditer(key)
        if (soil := _WORDS[match[0]]) and not _QUALIFIER.match(key, match.end())
    ]
    if "互層" in key or "interbed" in key:
        words.sort(key=lambda word: {"sand": 2, "gravel": 1}.get(word[1].soil_class, 0))
    if not words:
        return None
    match, soil = words[-1]
    return _qualified(soil, key[: match.start()].rpartition("・")[2])


def _qualified(soil: SoilType, before: str) -> SoilType:
    if soil is SILT and re.search("砂質|sandy", before):
        return SANDY_SILT
    if soil.soil_class != "sand":
        return soil
    if re.search("(シルト|粘土|細粒分)質|silty|clayey", before):
        return SILTY_FINE_SAND if soil in (FINE_SAND, VERY_FINE_SAND) else SILTY_SAND
    if re.search("(シルト|粘土|細粒分|silt|clay)(混|ま)", before):
        return SAND_WITH_SILT
    if soil is SAND and re.search("礫|砂利|gravel", before):
        return SAND_WITH_GRAVEL
    return soil
