"""What the user gives: the columns of a list of buildings, their words, and the settings."""

import re
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from georisk.core.language import Message
from georisk.core.settings import Settings, keep_omitted_defaults
from georisk.models.buildings.states import State
from georisk.models.lives import life_columns
from georisk.models.retrofit import retrofit_column
from georisk.models.years import BUILT_YEAR
from georisk.tables.columns import Column
from georisk.tables.text import plain

STRUCTURES = ("wood", "rc", "steel", "light_steel", "masonry")

# The numbers are PLATEAU's codes. Steel-reinforced concrete counts as concrete.
_STRUCTURES = {
    "none": "非木|non.?wood",
    "masonry": "(補強)?((コンクリート)?ブロック|cb)|(concrete )?block|組積|れんが|レンガ|煉瓦|石造"
    "|masonry|^606$",
    "light_steel": "軽量鉄骨|軽鉄|lg?s(?![a-z])|light.?(gauge.)?steel|^605$",
    "rc": "鉄骨鉄筋|鉄骨コン|鉄筋|コンクリート|[sw]?rc(?![a-z])|pca?(?![a-z])|concrete|^60[23]$"
    r"|^r(?![a-z])",  # as in the lists of schools, where R3 has three storeys
    "steel": "鉄骨|鋼|s(?![a-z])|steel|^604$",
    "wood": "木|w(?![a-z])|wood|timber|^601$",
}
_STRUCTURE = re.compile(
    "|".join(f"(?<![a-z])(?P<{name}>{pattern})" for name, pattern in _STRUCTURES.items())
)
# The uses of 総務省's estimate of renewal costs. The first that fits is taken.
_USES = {
    "building_school": "学校|校舎|幼稚園|保育|こども園|児童|子育て|公園|school|nursery",
    "building_housing": "住宅|住居|団地|宿舎|寮|apartment|housing|house|residen",
    "building_other": "体育|スポーツ|福祉|保健|処理|供給|sport|gym|welfare",
    "building_civic": (
        "庁舎|役[所場]|事務|行政|消防|集会|公民館|会館|ホール|文化|図書|博物|美術|社会教育|産業|病院|診療|医療"
        "|office|hall|library|museum|hospital|clinic"
    ),
}


def structure_named(text: str) -> str | None:
    """Return the structure named first, as in 木造一部RC造; or None if it names none."""
    match = _STRUCTURE.search(plain(text).lower())
    return match.lastgroup if match and match.lastgroup != "none" else None


def code_named(text: str) -> str | None:
    """Return `new` or `old` for text that names a seismic code, or else None."""
    match = re.fullmatch(r"(?:([新旧])(?:耐震)?(?:基準)?(?:適合)?|(new|old))", plain(text).lower())
    return {"新": "new", "旧": "old"}.get(match[1], match[2]) if match else None


def cost_item(use: str) -> str:
    """Return the row of the unit costs for this use."""
    items = (item for item, words in _USES.items() if re.search(words, plain(use).lower()))
    return next(items, "building_other")


COLUMNS = (
    Column(
        "is_value",
        "seismic index Is, from a second-level diagnosis; or 新耐震",
        above=0,
        at_most=10,
        aliases=("Is値", "Is", "構造耐震指標"),
        meanings=(
            "(最小|最低|(耐震)?診断(時|結果)?|現[状況]|(改修|補強)前|構造耐震指標|の|min|minimum)*"
            "(is値?|isvalue|構造耐震指標)(の?最[小低]値?|min|現[状況]|(改修|補強)前)?",
        ),
        telltale="(?<![A-Za-z])I[sS](?![A-Za-z])|is値|耐震指標",
        rivalled=True,
        unknown_words=("未診断", "未実施", "対象外"),
        words_for=("seismic_code", "retrofit"),
        what="a seismic index",
        overridden_by=("retrofitted_is_value",),
    ),
    Column(
        "retrofitted_is_value",
        "Is after a retrofit that is finished; used in place of `is_value`",
        above=0,
        at_most=10,
        meanings=("(耐震)?(改修|補強)後の?(最[小低])?is値?|is値?(耐震)?(改修|補強)後",),
        incidental=True,
        what="a seismic index",
    ),
    retrofit_column(outdated_by=("retrofitted_is_value", "built_year")),
    Column(
        "structure",
        "with `built_year`, gives the class of a building that has no Is: 木造, RC, S造 and so on",
        "text",
        choices=STRUCTURES,
        classify=structure_named,
        meanings=(
            "(建物|建築|主体?|主要|主な|主たる|躯体)?の?構造(種別|区分|形式|名称?|階数)?"
            "|(uro:)?(building)?structure(type)?",
        ),
        incidental=True,
        unknown_words=("611",),
    ),
    replace(BUILT_YEAR, required=False, incidental=True),
    Column(
        "seismic_code",
        "`new` (新耐震) or `old` (旧耐震); it outranks `built_year`",
        "text",
        choices=("new", "old"),
        classify=code_named,
        meanings=("(適用)?耐震基準|新旧耐震(区分)?",),
        incidental=True,
    ),
    Column(
        "floor_area_m2",
        "total floor area, for a blank `value_yen`",
        above=0,
        below=1e7,
        meanings=(
            "(建物|総)?(延べ?床?|床)面積(合計)?|(uro:)?(total|gross)?floorarea(m2)?",
            "(棟別?|保有|建物)(延べ?床?)?面積",
        ),
        incidental=True,
        unknown_numbers=True,
        what="a floor area",
    ),
    Column(
        "use",
        "free text, which picks the unit cost. With no Is and no class, `apartment` (共同住宅) or "
        "`office` (事務所) takes the mean Is of the stock",
        "text",
        aliases=("用途",),
        meanings=("(建物|施設|主要?)用途|用途(区分|分類|名)|(bldg:)?usage", "施設(分類|種別|類型)"),
    ),
    *life_columns(
        "occupants", "inside", "(平均)?(在館者?|滞在|滞留|居住者?)(人?数|人口)", "if it fails"
    ),
)


class Stock(Settings):
    """This is the distribution of Is among all buildings of one use."""

    mean_is: float = Field(gt=0, le=10, description="mean Is")
    log_sd: float = Field(ge=0, le=2, description="ζB, the scatter of ln Is")


# Yoshii et al., eq. 1 and Tables 1, 2 and 4. They price neither the first state nor the last.
_OF_THE_PAPER: dict[str, Any] = {
    "median_pgv_cm_s": {
        "slight": 50,
        "minor": 100,
        "moderate": 150,
        "severe": 200,
        "collapse": 250,
    },
    "loss_ratio": {"slight": 0, "minor": 0.116, "moderate": 0.24, "severe": 1, "collapse": 1},
    "apartment": {"mean_is": 0.585, "log_sd": 0.516},
    "office": {"mean_is": 0.740, "log_sd": 0.476},
}
STOCKS = ("apartment", "office")


class BuildingSettings(Settings):
    all_states: bool = Field(False, description="adds `slight` and `collapse` to the model of Is")
    median_pgv_cm_s: dict[State, Annotated[float, Field(ge=1, le=5000)]] = Field(
        _OF_THE_PAPER["median_pgv_cm_s"], description="V0 of each state, at an Is of 0.4"
    )
    loss_ratio: dict[State, Annotated[float, Field(ge=0, le=10)]] = Field(
        _OF_THE_PAPER["loss_ratio"], description="of each; `slight` and `collapse` are assumed"
    )
    damage_log_sd: float = Field(0.6, ge=0.05, le=2, description="ζ of those states")
    motion_log_sd: float = Field(0.345, ge=0, le=2, description="ζA, scatter of ground motion")
    surveyed_log_sd: float = Field(0.240, ge=0, le=2, description="ζB of a surveyed building")
    unsurveyed: Literal["stock", "class"] = Field(
        "stock",
        description="a concrete office or apartment block that has a year but no Is takes the "
        "paper's mean Is of the stock, or its class as other buildings do",
    )
    classes: Literal["published", "ordered"] = Field(
        "published",
        description="`ordered` lets no class lose more than an older one, nor one of the new code "
        "more than an Is of `retrofitted_is`",
    )
    stock_is: Literal["mean", "distribution"] = Field(
        "mean", description="a building of the stock has its mean Is, or any of its distribution"
    )
    apartment: Stock = Stock(**_OF_THE_PAPER["apartment"])
    office: Stock = Stock(**_OF_THE_PAPER["office"])
    old_code_year: int = Field(
        1971, ge=1900, le=1981, description="of a building known only as 旧耐震 (assumed)"
    )
    retrofitted_is: float = Field(
        0.6, gt=0, le=10, description="the least Is after a `retrofit` (assumed: the law's aim)"
    )
    half_loss_ratio: float = Field(0.5, ge=0, le=10, description="of 半壊 (Tokyo's 2022 estimate)")
    total_loss_ratio: float = Field(1.0, ge=0, le=10, description="of 全壊 (likewise)")

    _keep_what_is_not_given = keep_omitted_defaults(*_OF_THE_PAPER)

    @field_validator("median_pgv_cm_s")
    @classmethod
    def _rising(cls, medians: dict[State, float]) -> dict[State, float]:
        if list(medians.values()) != sorted(medians.values()):
            raise ValueError(
                Message(
                    "state-medians-fall",
                    "must rise from state to state: {medians}",
                    medians=medians,
                )
            )
        return medians
