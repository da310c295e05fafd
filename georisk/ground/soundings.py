"""Swedish weight soundings: the sheet, and the N value of each reading."""

from georisk.core.arrays import Floats
from georisk.tables.columns import Column

SOUNDING_COLUMNS = (
    Column("asset_id", "the pond", "text", required=True, aliases=("施設ID", "ため池ID")),
    Column(
        "x_m",
        "distance downstream of the middle of the crest, or a section file's x",
        required=True,
        aliases=("水平位置",),
    ),
    Column(
        "depth_m",
        "depth reached, below the ground at that place",
        required=True,
        above=0,
        at_most=100,
        aliases=("貫入深さ", "深度"),
        what="a depth",
    ),
    Column(
        "load_kn",
        "load Wsw",
        required=True,
        at_least=0,
        at_most=1,
        aliases=("荷重", "Wsw"),
        what="a sounding load in kN",
    ),
    Column(
        "half_turns_per_m",
        "half turns for each metre, Nsw; blank is 0",
        default=0,
        at_least=0,
        at_most=2000,
        aliases=("1m当たりの半回転数", "Nsw"),
        what="a number of half turns",
    ),
)


def sounding_n(load_kn: Floats, half_turns_per_m: Floats) -> Floats:
    """Eq. 1, after Inada (1960), with the load in newtons. The paper misprints 0.067 as 0.67."""
    return 0.067 * half_turns_per_m + 0.002 * (1000 * load_kn)
