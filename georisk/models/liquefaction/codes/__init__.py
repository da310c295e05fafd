"""The design codes, a module each, and the names by which a site chooses one."""

from collections.abc import Mapping

from georisk.models.liquefaction.codes import (
    aij2019,
    bi2014,
    iwasaki_tatsuoka,
    jra1990,
    jra2002,
    jra2017,
    port,
    tokimatsu_yoshimi,
)
from georisk.models.liquefaction.codes.base import Formula
from georisk.models.liquefaction.codes.own import OwnCode

Code = Formula | port.PortCode | OwnCode

BUILT_IN: Mapping[str, Code] = {
    "jra1990": jra1990.CODE,
    "jra2002": jra2002.CODE,
    "jra2012": jra2002.CODE,
    "jra2017": jra2017.CODE,
    "tokimatsu_yoshimi": tokimatsu_yoshimi.CODE,
    "aij2019": aij2019.CODE,
    "bi2014": bi2014.CODE,
    "iwasaki_tatsuoka": iwasaki_tatsuoka.CODE,
    "chart_ofunato": port.OFUNATO,
    "chart_hachinohe": port.HACHINOHE,
}


def needs_least_n(code: Code) -> bool:
    """Return whether a code gives N = 0 no resistance, so that ground would liquefy at rest."""
    return isinstance(code, Formula) and not code.holds_at_zero_n
