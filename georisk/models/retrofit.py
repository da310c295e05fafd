"""Whether an asset has been strengthened, as its register words it."""

import re

import pandas as pd

from georisk.core.rows import JOINED
from georisk.tables.columns import Column
from georisk.tables.text import plain

NONE, PARTIAL, FULL = "none", "partial", "full"

# A road bridge of performance 2 is soon in use again, and one of performance 3 does not collapse.
_PERFORMANCE = re.compile(r"性能([123]|iii|ii|i)(.*?)(?=(?:耐震)?性能|$)")
_OF_PERFORMANCE = {"1": FULL, "2": FULL, "3": PARTIAL, "i": FULL, "ii": FULL, "iii": PARTIAL}
_MET = re.compile(
    r"(を?(満足|確保|達成)(する|している|済み?)?|を?満た(す|している)|相当|(対策)?済み?)?"
)
_NOT_YET = "ない|せず|未|不|予定|計画|目標|中|ため"
_WORK = "(耐震|橋脚|改修|補強|対策|化|工事|実施|施工)*"
_WHEN = r"(([mtshr]|昭和|平成|令和)?\d{1,4}(年度?)?に?)?"
_NOT_NEEDED = [f"{work}不要" for work in ("", "対策", "補強", "改修", "耐震補強", "耐震改修")]
_WORDS = {
    NONE: rf"{_WORK}(未{_WORK}(着手|定)?|(設計|計画|検討)?中|予定|必?要|性?(なし|無し?))|要{_WORK}"
    "|[×✕✖]|none|no|false|planned|not(yet|done|retrofitted)?",
    PARTIAL: rf"(落橋|倒壊)[^未不]*防(止|ぐ)[^未不]*(済み?|完了|のみ)|{PARTIAL}",
    # A year with 実施 or 完了 may be that of a plan, so only 済 will do beside one.
    FULL: rf"{_WHEN}{_WORK}済み?{_WHEN}|{_WORK}(完了|実施|性?(あり|有り?))"
    rf"|[○〇◯●]|{FULL}|yes|true|done|retrofitted",
}


def retrofit_named(text: str) -> str | None:
    """Return `none`, `partial` or `full` for a status such as 改修済, or else None."""
    text = re.sub(r"[\s、,。・/()]", "", plain(text).lower())
    if clauses := _PERFORMANCE.findall(text):
        if not all(_MET.fullmatch(rest) or re.search(_NOT_YET, rest) for _, rest in clauses):
            return None
        met = {_OF_PERFORMANCE[level] for level, rest in clauses if _MET.fullmatch(rest)}
        return next((status for status in (FULL, PARTIAL) if status in met), NONE)
    if re.search("未(完了|済)", text):
        return NONE
    return next((status for status, words in _WORDS.items() if re.fullmatch(words, text)), None)


def current_status(rows: pd.DataFrame, of_work: str) -> pd.Series:
    """Return `retrofit`, less a register's `none` where a joined table has since recorded a work.

    `of_work` is the column that records one, such as its year.
    """
    joined = rows.reindex(columns=[JOINED + of_work, JOINED + "retrofit"]).notna()
    is_outdated = joined[JOINED + of_work] & ~joined[JOINED + "retrofit"]
    return rows["retrofit"].mask(is_outdated & (rows["retrofit"] == NONE))


def retrofit_column(outdated_by: tuple[str, ...]) -> Column:
    """Return the column `retrofit`. An option that changes one of `outdated_by` clears it."""
    work = "耐震(補強|対策|改修|化)(工事)?|補強(工事)?"
    return Column(
        "retrofit",
        "`partial`: it will not collapse (性能3). `full`: 性能2, or 改修済. Blank is not known",
        "text",
        choices=(NONE, PARTIAL, FULL),
        classify=retrofit_named,
        meanings=(
            rf"({work})の?(状況|有無|区分|状態|済み?)?|(seismic)?retrofit(status|ted)?",
            rf"({work})の?(実施|進捗)(状況|の?有無)?|(橋の?)?耐震性能",
        ),
        # That no work is needed says nothing of how strong an asset is.
        unknown_words=(*_NOT_NEEDED, "必要なし", "対象外", "該当なし"),
        telltale="耐震(補強|対策|改修|化)",
        incidental=True,
        recent=True,
        outdated_by=outdated_by,
    )
