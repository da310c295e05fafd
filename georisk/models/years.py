"""The columns of years that several kinds share."""

from dataclasses import replace

from georisk.tables.columns import Column
from georisk.tables.notations import parse_rough_year


def _headers(events: str) -> tuple[str, str]:
    """Return the patterns of a header of years, the western calendar's first."""
    header = rf"({events})(年[度次月]?日?|時期|日|year|date)|year({events})"
    return rf"({header})西暦", rf"({header})(和暦)?"


def year_column(name: str, doc: str, aliases: tuple[str, ...], events: str) -> Column:
    """Return a column of years. `events` is a pattern of what happened then, as headers say."""
    return Column(
        name,
        doc,
        "year",
        at_least=500,
        at_most=2100,
        aliases=aliases,
        meanings=_headers(events),
        reader=parse_rough_year,
        unknown_words=("未", "なし", "無"),
        unknown_numbers=True,
        what="a year",
    )


_BUILDING = "架設|架橋|建築|建設|築|竣工|竣功|完成|新築|建造|built|(of)?construction|completion"
# These stand in for the year of building where that is not known.
_STAND_INS = (
    rf"({_BUILDING})(年[度次]?(推測|推定)|年代)|(推測|推定|estimated)({_BUILDING})?(年[度次]?|year)",
    *_headers("供用(開始)?"),
)
BUILT_YEAR = replace(
    year_column(
        "built_year", "when it was built: 1974, 昭和49年, S49 or 1971～1980", (), _BUILDING
    ),
    meanings=(*_headers(_BUILDING), *_STAND_INS),
    companions=_STAND_INS,
    required=True,
)
