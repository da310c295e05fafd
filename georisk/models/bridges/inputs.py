"""What the user gives: the columns of a list of bridges, a table of classes, and the settings."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field, field_validator

from georisk.core.language import Message
from georisk.core.problems import suggestion
from georisk.core.settings import Settings
from georisk.models.bridges.design_codes import design_code_year
from georisk.models.constants import SOURCE
from georisk.models.retrofit import retrofit_column
from georisk.models.years import BUILT_YEAR, year_column
from georisk.tables.columns import Column

STATES = ("slight", "moderate", "extensive", "complete")

# Assumed: the longest span that is usual for each type.
_LONGEST_SPAN_M = {
    "rc_slab": 10.0, "rc": 20.0, "pc_slab": 25.0, "pc": 40.0, "pc_box": 80.0,
    "steel_rolled": 25.0, "steel": 50.0, "steel_box": 80.0,
    "truss": 120.0, "arch": 120.0, "rc_arch": 40.0, "other_arch": 15.0, "cable": 400.0,
    "other": 8.0, "unknown": 25.0,
}  # fmt: skip
# Fitted to the 3,413 of Nagano's bridges that are of these types: at this length, half have a pier.
FITTED_SPAN_M = _LONGEST_SPAN_M | {
    "rc_slab": 30.0, "rc": 26.0, "pc_slab": 33.0, "pc": 37.0, "pc_box": 57.0,
    "steel_rolled": 43.0, "steel": 45.0, "steel_box": 66.0,
    "truss": 81.0, "arch": 112.0, "rc_arch": 61.0,
}  # fmt: skip


def _loss_ratio(default: float, state: str) -> float:
    return Field(default, ge=0, le=10, description=f"of {state} damage, over `value_yen` (Hazus)")


class BridgeSettings(Settings):
    pgv_per_sa: float = Field(
        94.7, gt=0, le=1000, description="cm/s of PGV for each g of Sa(1 s) (Newmark and Hall 1982)"
    )
    strength_factor: float = Field(
        4.8, ge=0.1, le=100, description="multiplies every median of Hazus; fitted to Kobe 1995"
    )
    log_sd: float = Field(0.6, ge=0.05, le=2, description="ζ of every state (Hazus)")
    eras: dict[int, Annotated[float, Field(ge=0, le=2)]] = Field(
        {1980: 0.63, 1996: 1.0},
        description="from each year on, how far a bridge lies from Hazus's conventional class (0) "
        "to its seismic one (1); the first is fitted to Kobe 1995, and the second assumed",
    )
    longest_span_m: dict[str, Annotated[float, Field(ge=1, le=2000)]] = Field(
        _LONGEST_SPAN_M,
        description="by type: a longer bridge likely has a pier, if `spans` is blank",
    )
    span_log_sd: float = Field(
        0.0, ge=0, le=2, description="σ(ln) of that length; with 0, a guess is taken as certain"
    )
    long_span_m: float = Field(150, gt=0, description="a longer span is `long_span` (Hazus)")
    short_span_m: float = Field(20, ge=0, description="a shorter steel span is `_short` (Hazus)")
    longest_culvert_m: float = Field(
        50, gt=0, description="along the road; a longer one is taken as of unknown type (assumed)"
    )
    slight_loss_ratio: float = _loss_ratio(0.03, "slight")
    moderate_loss_ratio: float = _loss_ratio(0.08, "moderate")
    extensive_loss_ratio: float = _loss_ratio(0.25, "extensive")
    complete_loss_ratio: float = _loss_ratio(1.0, "complete")

    @field_validator("longest_span_m", mode="before")
    @classmethod
    def _over_default_spans(cls, written: Any) -> Any:
        """Keep the default of each type that the study leaves out, and refuse an unknown type."""
        if not isinstance(written, dict):
            return written
        for name in written.keys() - _LONGEST_SPAN_M.keys():
            raise ValueError(
                Message(
                    "choice-unknown",
                    '"{cell}" is unknown{hint}',
                    cell=name,
                    hint=suggestion(name, _LONGEST_SPAN_M),
                )
            )
        return _LONGEST_SPAN_M | written


# Lists give the material and the form under one header, or under several.
_FORM_HEADERS = "(橋梁|橋りょう|橋|上部工?|上部構造)の?(構造)?(形式|型式|種類)|橋種形式"
_OTHER_TYPE_HEADERS = "橋種|橋梁種別|構造[形型]式|(structure|superstructure)type"
_MATERIAL_HEADERS = "(上部工?|上部構造|主桁)?の?(使用|主要?)?(材料|材質)(区分|種別)?|material"

COLUMNS = (
    replace(BUILT_YEAR, overridden_by=("design_year",)),
    Column(
        "design_year",
        "of the code that it was designed to, or text such as S55道示; it wins over `built_year`",
        "year",
        at_least=1880,
        at_most=2100,
        meanings=(
            "(新設)?(設計時?の?)?(適用|準拠)(した)?(設計|耐震)?(基準|(道路橋)?示方書|道示)(年[度次]?)?"
            "|(耐震)?設計(基準|示方書)(年[度次]?)?|(design)?codeyear|designcode",
        ),
        reader=design_code_year,
        unknown_words=("その他", "なし"),
        unknown_numbers=True,
        incidental=True,
        recent=True,
        outdated_by=("built_year",),
        what="the year of a design code",
    ),
    Column(
        "length_m",
        "length of the bridge",
        required=True,
        above=0,
        at_most=20_000,
        aliases=("橋長",),
        meanings=("(橋梁|橋りょう|橋の)(延長|長さ?)|(bridge|total)lengthm", "延長|全長|長さ"),
        unknown_numbers=True,
        what="a bridge's length",
    ),
    Column(
        "width_m",
        "width of the deck",
        required=True,
        above=0,
        at_most=500,
        aliases=("幅員",),
        meanings=("[全総]幅員?|(deck|total)widthm", "(橋梁|道路|橋)幅員?|幅", "有効幅員"),
        unknown_numbers=True,
        what="a deck's width",
    ),
    Column(
        "bridge_type",
        "free text, such as PC床版橋, 3径間連続鋼箱桁 or box culvert",
        "text",
        aliases=("橋梁の種類",),
        meanings=(
            _FORM_HEADERS,
            _OTHER_TYPE_HEADERS,
            "[形型]式|種類|構造|type",
            _MATERIAL_HEADERS,
        ),
        companions=(_FORM_HEADERS, "橋種|構造[形型]式|[形型]式", _MATERIAL_HEADERS),
        in_parts=True,
        unknown_words=("なし",),
    ),
    Column(
        "spans",
        "number of spans; if blank, from its type and length",
        "integer",
        at_least=1,
        at_most=1000,
        aliases=("径間数",),
        meanings=("総径間数|径間|(スパン|支間)数|(numberof|num|n)spans",),
        unknown_numbers=True,
        what="a number of spans",
    ),
    replace(
        year_column(
            "retrofit_year",
            "of a finished seismic retrofit; the bridge is then taken as one built that year",
            ("耐震補強年",),
            "耐震(補強|対策|化|改修)(実施|完了|工事)?",
        ),
        words_for=("retrofit",),
    ),
    retrofit_column(outdated_by=("retrofit_year", "built_year")),
)

CLASS_COLUMNS = (
    Column(
        "bridge_class",
        "as in the table `bridge_medians`",
        "text",
        required=True,
        choices=(
            *("culvert", "single_span", "long_span"),
            *("concrete_simple", "concrete_continuous", "concrete_box"),
            *("steel_simple", "steel_simple_short", "steel_continuous", "steel_continuous_short"),
        ),
    ),
    Column("design", "Hazus's two", "text", required=True, choices=("conventional", "seismic")),
    *(
        Column(f"{state}_sa_g", "median Sa(1 s)", required=True, above=0, at_most=20)
        for state in STATES
    ),
    Column("arching", "a of K3D = 1 + a / (spans − b)", default=0, at_least=0, at_most=2),
    Column("arching_offset", "b of the same", default=0, at_least=0, at_most=1),
    SOURCE,
)
