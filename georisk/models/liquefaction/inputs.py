"""What the user gives: the columns of sites, layers and loss tables, and the settings."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Literal, get_args

import pandas as pd
from pydantic import Field, field_validator

from georisk.core.language import Message, Phrase
from georisk.core.measures import WATER_KN_M3
from georisk.core.settings import Settings, keep_omitted_defaults
from georisk.ground.soils import SoilClass
from georisk.models.kind import Idle
from georisk.models.liquefaction.codes import BUILT_IN, Code
from georisk.models.liquefaction.codes.own import OwnCode
from georisk.models.liquefaction.settlement import SettlementLoss
from georisk.tables.columns import Column
from georisk.tables.text import plain

_UNTESTED_N: dict[SoilClass, float] = {"gravel": 20, "sand": 10, "silt": 4, "clay": 4, "rock": 50}


class LiquefactionSettings(Settings):
    loss_from: Literal["index", "settlement"] = Field(
        "index",
        description="K(P_L), or settlement by `foundation`; a site with a `loss_table`, or "
        "the `loss_rule` chen2005, keeps K",
    )
    surface_median_pl: float = Field(
        0.0,
        ge=0,
        le=100,
        description="the P_L at which liquefaction shows at the surface half the time; a site "
        "whose loss is from settlement is damaged only if it shows. 0 counts it always",
    )
    code_bias: Literal["ignored", "corrected"] = Field(
        "ignored", description="whether the risk divides F_L by the code's measured F50"
    )
    limit_margin: float = Field(
        0.0,
        ge=0,
        le=1,
        description="a layer counts half when it is beyond a code's limit by this share of the "
        "limit (assumed); 0 keeps the limits sharp",
    )
    failure_pl: int = Field(5, ge=1, le=35, description="the P_L from which a site has failed")
    soils: str | None = Field(None, description="table of soil names and their default properties")
    port_chart: str | None = Field(None, description="table of the lines of the port chart")
    strain_constant: float = Field(
        83.7, ge=60, le=100, description="Cs of `tokimatsu_yoshimi`; assumed, for 5 % axial strain"
    )
    hammer_energy_pct: float = Field(
        72,
        ge=30,
        le=100,
        description="energy ratio of the logged N, for `bi2014` and settlement; assumed",
    )
    index_pga_gal: list[Annotated[float, Field(ge=5, le=5000)]] = Field(
        [200.0, 350.0], description="surface accelerations of the table `liquefaction_index`"
    )
    untested_n_value: dict[SoilClass, Annotated[float, Field(ge=0, le=300)]] = Field(
        _UNTESTED_N,
        description="N of a stratum that has no test, nor one near it in its class (assumed)",
    )
    least_n_value: float = Field(
        1,
        ge=0,
        le=5,
        description="a lower N is raised to it, under the codes that would let "
        "such ground liquefy at rest (assumed)",
    )
    settlement: SettlementLoss = SettlementLoss()
    codes: dict[str, OwnCode] = Field({}, description="codes of your own, a table for each name")

    _keep_what_is_not_given = keep_omitted_defaults("untested_n_value")

    @field_validator("codes")
    @classmethod
    def _names_are_free(cls, codes: dict[str, OwnCode]) -> dict[str, OwnCode]:
        for name in codes:
            if name in BUILT_IN or not re.fullmatch(r"[a-z0-9_]+", name):
                raise ValueError(
                    Message(
                        "code-name-invalid",
                        '"{name}" cannot name a code; use a-z, 0-9 and _, and no built-in name',
                        name=name,
                    )
                )
        return codes

    @property
    def all_codes(self) -> dict[str, Code]:
        """Return the built-in codes and the study's own, by name."""
        return {**BUILT_IN, **self.codes}


# Patterns of words, and the foundation that each means. The first that fits is taken.
_FOUNDATIONS = (
    ("杭(基礎)?(なし|無)|(no|without).?pile", "shallow"),
    ("杭|ケーソン|深礎|pile|caisson|deep", "piles"),
    ("直接|べた|ベタ|布|独立|フーチング|shallow|raft|mat|spread|strip|footing", "shallow"),
)


def foundation_named(text: str) -> str | None:
    """Return `shallow` or `piles` for a register's words, or None if they say neither."""
    words = plain(text).lower()
    for pattern, foundation in _FOUNDATIONS:
        if re.search(pattern, words):
            return foundation
    return None


_BOREHOLE_ALIASES = ("ボーリング名", "ボーリングID", "孔番")

SITE_COLUMNS = (
    Column(
        "borehole_id",
        "its log: an id in `layers`, or an XML file's name without extension (its path if that "
        "repeats)",
        "text",
        required=True,
        aliases=_BOREHOLE_ALIASES,
    ),
    Column(
        "water_table_m",
        "depth of the water table, 0 under open water; by default the XML log's",
        at_least=0,
        at_most=1000,
        aliases=("地下水位",),
        what="a depth below the surface",
    ),
    Column(
        "fallback_water_table_m",
        "serves only where `water_table_m` is blank and the log has no water level",
        at_least=0,
        at_most=1000,
        incidental=True,
        what="a depth below the surface",
    ),
    Column(
        "dry_hole",
        "`dry` takes a log that records no water as dry to its end; blank is `fallback`",
        "text",
        choices=("fallback", "dry"),
        incidental=True,
    ),
    Column(
        "code",
        f"design code: {', '.join(f'`{name}`' for name in BUILT_IN)}, or one of your own",
        "text",
        default="jra2017",
        aliases=("基準", "適用基準"),
    ),
    Column(
        "cov",
        "coefficient of variation of N, Fc and D50 about their logged values",
        default=0.3,
        at_least=0,
        at_most=2,
        aliases=("変動係数",),
        what="a coefficient of variation",
    ),
    Column(
        "distribution",
        "of N, Fc and D50; `normal` is cut at zero, and overstates the loss at weak shaking",
        "text",
        default="lognormal",
        choices=("lognormal", "normal"),
        aliases=("分布",),
    ),
    Column(
        "correlation_z_m",
        "distance over which the correlation between layers falls to 1/e; 0 is independence",
        default=0,
        at_least=0,
        aliases=("鉛直相関距離",),
        what="a distance",
    ),
    Column(
        "motion_type",
        "for cw of the road bridge codes since 2002: `type1` (plate boundary) or `type2` (inland)",
        "text",
        default="type1",
        choices=("type1", "type2"),
        aliases=("地震動タイプ",),
    ),
    Column(
        "magnitude",
        "of the earthquake, for `tokimatsu_yoshimi`, `aij2019` and `bi2014`",
        default=7.5,
        at_least=5,
        at_most=9.5,
        aliases=("マグニチュード",),
        what="a magnitude",
    ),
    Column(
        "loss_rule",
        "`mean` is E[K]; `chen2005` multiplies it by P(P_L ≥ 5) again, for comparison only",
        "text",
        default="mean",
        choices=("mean", "chen2005"),
    ),
    Column(
        "foundation",
        "for loss from settlement: 直接基礎, 杭基礎 and so on; blank is `shallow`",
        "text",
        choices=("shallow", "piles"),
        classify=foundation_named,
        meanings=("基礎(の?(形式|型式|種別|種類|構造))?|foundation(type)?",),
        incidental=True,
    ),
    Column("loss_table", "file of K against P_L, in place of min(P_L/35, 1)²", "text"),
    Column(
        "improved_depth_m",
        "ground improvement reaches from the surface to this depth",
        at_least=0,
        at_most=100,
        aliases=("改良深度",),
        what="a depth",
    ),
    Column(
        "improved_n_value",
        "improved ground has at least this mean N",
        above=0,
        at_most=300,
        aliases=("改良後N値",),
        what="an N value",
    ),
    Column(
        "avs30_from_log",
        "`yes` takes AVS30 from the log's N values, in place of the J-SHIS cell's amplification",
        "text",
        default="no",
        choices=("yes", "no"),
    ),
)


def _unit_weight(name: str, doc: str, *aliases: str) -> Column:
    return Column(name, doc, above=WATER_KN_M3, at_most=30, aliases=aliases, what="a unit weight")


def _grain_size(name: str, doc: str, *aliases: str) -> Column:
    return Column(name, doc, above=0, at_most=1000, aliases=aliases, what="a grain size")


PROPERTY_COLUMNS = (
    Column(
        "fines_pct",
        "fines content Fc; blank takes the soil name's default",
        at_least=0,
        at_most=100,
        aliases=("細粒分含有率", "Fc"),
        what="a percentage",
    ),
    _grain_size("d50_mm", "mean grain size; blank takes the soil name's default", "平均粒径"),
    _unit_weight(
        "unit_weight_kn_m3",
        "total unit weight; blank takes the soil name's default",
        "単位体積重量",
    ),
    _unit_weight("moist_unit_weight_kn_m3", "unit weight above the water table, if it differs"),
)

LAYER_COLUMNS = (
    Column("borehole_id", "names the log", "text", required=True, aliases=_BOREHOLE_ALIASES),
    Column("top_m", "depth of the top", required=True, at_least=0, aliases=("上端深度",)),
    Column("bottom_m", "depth of the bottom", required=True, above=0, aliases=("下端深度",)),
    Column(
        "n_value",
        "SPT blow count",
        required=True,
        at_least=0,
        at_most=1500,
        aliases=("N値", "N"),
        what="an N value",
    ),
    *PROPERTY_COLUMNS,
    Column("soil", "soil name, in Japanese or English", "text", aliases=("土質", "土質名")),
    Column("plasticity_index", "Ip; 0 if non-plastic", at_least=0, aliases=("塑性指数", "Ip")),
    _grain_size("d10_mm", "10 % grain size", "10%粒径"),
    Column(
        "assess",
        "`no` leaves the layer out whatever the code says, as for Pleistocene sand",
        "text",
        default="yes",
        choices=("yes", "no"),
    ),
)

_LAYER = {column.name: column for column in LAYER_COLUMNS}


def _without_default(name: str, *, required: bool) -> Column:
    """Return a column of layers for a table in which no soil's name fills a blank."""
    column = _LAYER[name]
    return replace(column, doc=column.doc.partition(";")[0], required=required)


CORRECTION_COLUMNS = (
    _LAYER["borehole_id"],
    _LAYER["top_m"],
    _LAYER["bottom_m"],
    *(
        _without_default(name, required=False)
        for name in _LAYER
        if name not in ("borehole_id", "top_m", "bottom_m", "assess")
    ),
    replace(_LAYER["assess"], doc="whether the code may assess it, whatever its age", default=None),
)

SOIL_COLUMNS = (
    Column("soil", "the name, as logs spell it", "text", required=True, aliases=("土質名",)),
    Column("soil_class", "how it behaves", "text", required=True, choices=get_args(SoilClass)),
    _without_default("fines_pct", required=True),
    _without_default("d50_mm", required=True),
    _without_default("unit_weight_kn_m3", required=True),
    _LAYER["moist_unit_weight_kn_m3"],
    replace(_LAYER["plasticity_index"], doc="Ip; if blank, silt and clay count as plastic"),
)

LOSS_COLUMNS = (
    Column("pl", "liquefaction index P_L", required=True, at_least=0, at_most=100),
    Column("loss_ratio", "K, the loss over `value_yen`", "probability", required=True),
)


def _not_under(*codes: str) -> Callable[[pd.DataFrame], pd.Series]:
    """Return a test for the rows, as they were read, whose code is none of these."""
    return lambda rows: ~rows["code"].str.normalize("NFKC").str.lower().isin(codes)


def has_own_loss(rows: pd.DataFrame) -> pd.Series:
    """Return whether each row states how its loss is found, so that settlement does not set it."""
    return (
        rows["loss_table"].notna() | (rows["loss_rule"] == "chen2005") | rows["event_tree"].notna()
    )


_OTHER_CODE = Phrase("on the ranking, under the site's own code")
IDLE = (
    Idle(_not_under("tokimatsu_yoshimi", "aij2019", "bi2014"), _OTHER_CODE, ["magnitude"]),
    Idle(_not_under("jra2002", "jra2012", "jra2017"), _OTHER_CODE, ["motion_type"]),
    Idle(_not_under("tokimatsu_yoshimi"), _OTHER_CODE, settings=["strain_constant"]),
    Idle(
        _not_under("bi2014"),
        _OTHER_CODE,
        settings=["hammer_energy_pct"],
        under={"loss_from": "index"},
    ),
    Idle.whenever("loss_from", "index", ["foundation"], ["settlement", "surface_median_pl"]),
    Idle(
        has_own_loss,
        Phrase("beside a loss_table, loss_rule or event_tree"),
        columns=["foundation"],
        settings=["settlement", "surface_median_pl", "loss_from"],
        under={"loss_from": "settlement"},
    ),
    Idle(
        lambda rows: rows["event_tree"].notna(),
        Phrase("beside an event_tree"),
        ["loss_table", "loss_rule"],
    ),
)
