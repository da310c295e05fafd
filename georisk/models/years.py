"""The columns of years that several kinds share."""

from dataclasses import replace

from georisk.tables.columns import Column


def year_column(name: str, doc: str, aliases: tuple[str, ...], events: str) -> Column:
    """Return a column of years. `events` is a pattern of what happened then, as headers say."""
    header = rf"({events})(年[度次月]?日?|時期|日|year|date)|year({events})"
    return Column(
        name,
        doc,
        "year",
        at_least=500,
        at_most=2100,
        aliases=aliases,
        meanings=(rf"({header})西暦", rf"({header})(和暦)?"),
        # A header's key has no point, so "00" is 0.0.
        unknown_words=("不明", "不詳", "未", "なし", "無", "unknown", "0", "00", "9999"),
        what="a year",
    )


BUILT_YEAR = replace(
    year_column(
        "built_year",
        "when it was built: 1974, 昭和49年 or S49",
        (),
        "架設|架橋|建築|建設|築|竣工|竣功|完成|新築|供用(開始)?|建造|built|(of)?construction|completion",
    ),
    required=True,
)
