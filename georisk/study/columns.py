"""The columns that every register, and the options table, may have."""

from dataclasses import replace

from georisk.models.kind import AssetKind
from georisk.models.uncertainty import LOG_SDS
from georisk.site import avs30
from georisk.tables.columns import Column
from georisk.tables.datums import ZONES, datum_named, zone_named

_ASSETS = (
    "施設|資産|構造物|橋|橋梁|橋りょう|(ため|溜)?池|建物|建築物|棟|学校|団地|斜面|のり面|法面|地点|箇所"
    "|asset|facility|structure|bridge|pond|reservoir|dam|building|school|site|slope"
)
_PLACES = "中心点?|代表点?|起点側?|位置|所在地|座標|地点"

ASSET_ID = Column(
    "asset_id",
    "unique in the study; text, so that 007 stays 007",
    "text",
    required=True,
    aliases=("施設ID", "資産ID", "施設番号", "管理番号"),
    meanings=(rf"({_ASSETS}|管理|台帳)(管理)?(id|番号|コード|code|no|number)", "id|code|コード"),
)
VALUE = Column(
    "value_yen",
    "what a total loss would cost",
    required=True,
    above=0,
    below=1e15,
    aliases=("価額", "資産価値", "資産額", "再調達価額", "再調達価格"),
    what="an asset's value",
)


def _coordinate(name: str, doc: str, aliases: tuple[str, ...], words: str) -> Column:
    meaning = rf"({_PLACES}){{0,2}}({words})({_PLACES})?(度|deg|degrees?|10進数?|dd)?"
    return Column(
        name,
        doc,
        "degrees",
        aliases=aliases,
        meanings=(meaning,),
        implies="datum",
        unknown_numbers=True,
    )


def _plane(axis: str, direction: str) -> Column:
    return Column(
        f"plane_{axis}_m",
        f"plane rectangular coordinate, {direction}; used where `lat` and `lon` are blank",
        above=-1e6,
        below=1e6,
        what="a plane coordinate",
        meanings=(rf"(平面直角)?(座標)?{axis}(座標値?|m)?|{direction}ing",),
        incidental=True,
        implies="plane_zone",
        overridden_by=("lat",),
    )


# Other ways to give a position. They are settled as a register is read.
POSITION_FORMS = (
    Column(
        "datum",
        "of the position; blank is `jgd`, which stands for JGD2011, JGD2000 and WGS84",
        "text",
        choices=("jgd", "tokyo"),
        classify=datum_named,
        meanings=("測地(基準)?系|測地成果|geodeticdatum",),
        incidental=True,
    ),
    _plane("x", "north"),
    _plane("y", "east"),
    Column(
        "plane_zone",
        "of the plane coordinates: 9, IX or 第9系",
        "text",
        choices=ZONES,
        classify=zone_named,
        needs="plane_x_m",
        meanings=("(平面直角)?(座標)?系(番号)?",),
        incidental=True,
    ),
)
NAME = Column(
    "name",
    "shown in the results",
    "text",
    aliases=("名称", "名前", "施設名"),
    meanings=(rf"({_ASSETS})(の)?(名称?|name)",),
    companions=("(棟|建物)名称?",),
    descriptive=True,
)
ADDRESS = Column(
    "address",
    "gives a blank position, through `surroundings.addresses`",
    "text",
    meanings=(
        rf"({_ASSETS})?の?(所在地?|住所)(連結表記)?|(full)?address",
        "町域名?、?番地|町名番地|(設置|架設|架橋)(場所|箇所|地名?)",
    ),
    companions=("(所在地|行政区域)?(都道府県|市区?町村)名?|prefecture|municipality|city",),
    in_parts=True,
    incidental=True,
    recent=True,
    overridden_by=("lat",),
)
PRIORITY = Column(
    "priority",
    "your policy: the plan counts this asset's benefit so many times, and once if blank. It is a "
    "weight and no rank, and changes no figure in yen. 0 keeps the asset out of the plan",
    at_least=0,
    at_most=1e6,
    what="a weight",
    incidental=True,
    recent=True,
)
GENERAL_COLUMNS = (
    replace(ASSET_ID, doc=f"{ASSET_ID.doc}. Made if there is none", required=False, usual=True),
    NAME,
    Column(
        "group",
        "route or district",
        "text",
        aliases=("路線", "路線名", "グループ", "地区"),
        descriptive=True,
    ),
    _coordinate("lat", "latitude", ("緯度", "latitude"), "緯度|北緯|lat|latitude"),
    _coordinate(
        "lon", "longitude", ("経度", "longitude", "lng", "long"), "経度|東経|lon|lng|longitude"
    ),
    *POSITION_FORMS,
    ADDRESS,
    Column(
        "hazard_id",
        "the curve to use, in place of that of the asset's mesh or station",
        "text",
        aliases=("ハザードID",),
    ),
    Column("event_tree", "path of your own event tree", "text", aliases=("イベントツリー",)),
    Column(
        "arv",
        "amplification of PGV over bedrock of 400 m/s",
        at_least=0.1,
        at_most=10,
        aliases=("増幅率", "地盤増幅率", "速度増幅率"),
        what="an amplification",
    ),
    Column(
        "avs30_m_s",
        "mean shear-wave velocity of the top 30 m; used where `arv` is blank",
        at_least=30,
        at_most=3500,
        aliases=("AVS30", "Vs30", "平均S波速度"),
        what="a shear-wave velocity in m/s",
        overridden_by=("arv",),
    ),
    *avs30.COLUMNS,
    *LOG_SDS,
    PRIORITY,
)
COST = Column(
    "cost_yen",
    "paid now, from the budget",
    required=True,
    above=0,
    below=1e15,
    aliases=("費用", "対策費", "対策費用", "工事費"),
    what="a cost",
)
UPKEEP = Column(
    "annual_upkeep_yen",
    "extra upkeep each year",
    default=0.0,
    at_least=0,
    below=1e15,
    aliases=("upkeep_yen", "年間維持費", "維持管理費"),
)
OPTION_COLUMNS = (
    ASSET_ID,
    Column(
        "option",
        "its name",
        "text",
        required=True,
        aliases=("対策", "対策名", "対策工", "対策工法"),
    ),
    COST,
    UPKEEP,
    Column(
        "service_life_years",
        "after which it is built again at the same cost; by default it lasts the horizon",
        "integer",
        at_least=1,
        at_most=1000,
        aliases=("耐用年数",),
    ),
    Column(
        "ageing_per_year",
        "share of its effect that the work loses each year, until it is built again",
        "probability",
        aliases=("劣化率", "性能低下率"),
    ),
    Column(
        "required",
        "`yes`: in the plan whatever it costs; `no`: never; blank: if it is worth it",
        "text",
        choices=("yes", "no"),
    ),
    Column(
        "note", "yours; not read", "text", aliases=("備考", "notes", "remarks"), descriptive=True
    ),
)


def register_columns(kind: AssetKind) -> list[Column]:
    """Return the columns of a kind's register. Its own declaration of a common one stands."""
    columns = list(GENERAL_COLUMNS)
    if kind.value == "estimated":
        telltale = "再調達|価額|(?i:value|cost)"
        columns.append(replace(VALUE, required=False, usual=True, telltale=telltale))
    elif kind.value != "none":
        columns.append(VALUE)
    columns += kind.columns
    return list({column.name: column for column in columns}.values())
