"""The kinds of soil, and their default properties where none were measured."""

import math
from typing import Literal, NamedTuple

SoilClass = Literal["gravel", "sand", "silt", "clay", "rock"]


class SoilType(NamedTuple):
    """A kind of soil, with the properties that it is taken to have."""

    name: str  # of the row that the defaults come from
    soil_class: SoilClass
    fines_pct: float
    d50_mm: float
    unit_weight_kn_m3: float
    moist_unit_weight_kn_m3: float
    plasticity_index: float = math.nan  # where it is not known, silt and clay count as plastic


# The road bridge code's table of typical values.
TOPSOIL = SoilType("表土", "silt", 80, 0.02, 17.0, 15.0)
SILT = SoilType("シルト", "silt", 75, 0.025, 17.5, 15.5)
# Its Ip is the median in Fukui, where three samples in four are low enough to be assessed.
SANDY_SILT = SoilType("砂質シルト", "silt", 65, 0.04, 18.0, 16.0, plasticity_index=10)
SILTY_FINE_SAND = SoilType("シルト質細砂", "sand", 50, 0.07, 18.0, 16.0)
VERY_FINE_SAND = SoilType("微細砂", "sand", 40, 0.1, 18.5, 16.5)
FINE_SAND = SoilType("細砂", "sand", 30, 0.15, 19.5, 17.5)
MEDIUM_SAND = SoilType("中砂", "sand", 10, 0.35, 20.0, 18.0)
COARSE_SAND = SoilType("粗砂", "sand", 0, 0.6, 20.0, 18.0)
SANDY_GRAVEL = SoilType("砂礫", "gravel", 0, 2.0, 21.0, 19.0)
# Common names that it lacks: median Fc and D50 in Fukui Prefecture's open ground data, with the
# unit weights of the nearest row above.
SAND = MEDIUM_SAND._replace(name="砂", fines_pct=9, d50_mm=0.37)
SAND_WITH_GRAVEL = MEDIUM_SAND._replace(name="礫混り砂", fines_pct=7, d50_mm=0.69)
SAND_WITH_SILT = FINE_SAND._replace(name="シルト混り砂", fines_pct=21, d50_mm=0.27)
SILTY_SAND = SILTY_FINE_SAND._replace(name="シルト質砂", fines_pct=39, d50_mm=0.13)
GRAVEL = SANDY_GRAVEL._replace(name="礫", fines_pct=7, d50_mm=4.1)

# Assumed: the middle of the fines that such a name stands for, 5 to 15 % and 15 to 50 %.
GRAVEL_WITH_SILT = SANDY_GRAVEL._replace(name="シルト混り礫", fines_pct=10)
SILTY_GRAVEL = SANDY_GRAVEL._replace(name="シルト質礫", fines_pct=32.5)

# These are not assessed, so they borrow a row for their weight. Cobbles begin at 75 mm.
CLAY = SILT._replace(soil_class="clay")
COBBLES = SANDY_GRAVEL._replace(name="玉石", d50_mm=75)
ROCK = SANDY_GRAVEL._replace(soil_class="rock")
