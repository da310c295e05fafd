"""What the user gives: the columns of a list of other assets, and of their fragility curves."""

from georisk.core.measures import LEVELS
from georisk.tables.table import Column

_ID_ALIASES = ("フラジリティID", "形式")
CURVE_COLUMNS = (
    Column("fragility_id", "name of a set of curves", "text", required=True, aliases=_ID_ALIASES),
    Column(
        "measure",
        "what the levels are",
        "text",
        required=True,
        choices=tuple(LEVELS),
        aliases=("指標",),
    ),
    Column(
        "state",
        "damage state; list them mild to severe",
        "text",
        required=True,
        aliases=("損傷状態",),
    ),
    Column("median", "of a lognormal curve, in Gal, cm/s or mm", above=0, aliases=("中央値",)),
    Column("log_sd", "ζ of a lognormal curve", at_least=0.05, at_most=3, aliases=("対数標準偏差",)),
    Column("level", "of one point of a tabulated curve", at_least=0, aliases=("強さ",)),
    Column("probability", "of reaching the state at `level`", "probability", aliases=("確率",)),
    Column(
        "loss_ratio",
        "loss in this state over `value_yen`; once a state, unless assets name an event tree",
        at_least=0,
        at_most=10,
        aliases=("損失率",),
        what="a loss ratio; 30 % is 0.3",
    ),
)

COLUMNS = (
    Column(
        "fragility_id", "its curves in `fragilities`", "text", required=True, aliases=_ID_ALIASES
    ),
    Column(
        "capacity_factor",
        "multiplies every median or level of those curves",
        default=1.0,
        at_least=0.01,
        at_most=100,
        aliases=("耐力倍率",),
    ),
    Column(
        "failure_state",
        "the state that counts as failure; blank: the most severe",
        "text",
        aliases=("破壊状態",),
    ),
    Column(
        "station",
        "for curves of `rain_daily`: the gauge; if blank, the nearest with enough record",
        "text",
        meanings=("(雨量)?観測所",),
        incidental=True,
    ),
)
