"""Notice things that are listed as a kind's assets are, but for which it has no model."""

import re

import pandas as pd

from georisk.core.rows import CARRIED
from georisk.models.kind import AssetKind
from georisk.tables.text import plain
from georisk.tables.texts import as_texts, matches

_SAYS_WHAT_IT_IS = re.compile("(施設|構造物)?の?(分類|区分|種別|種類)|(.*_)?type|category", re.I)


def lookalikes(kind: AssetKind, cells: pd.DataFrame, table_name: str) -> pd.Series:
    """Return the word for what each row seems to be instead, such as トンネル, or else a blank.

    The end of its name may say so, or a column of types. So may the table's name or headers.
    """
    words = pd.Series(None, cells.index, "str")
    if not (pattern := kind.extras.lookalikes):
        return words
    types = [name for name in cells if _SAYS_WHAT_IT_IS.fullmatch(name.removeprefix(CARRIED))]
    # A number or a remark in brackets may follow: 甲トンネル(上り), 乙隧道2号.
    ending = rf"(?i)({pattern})(?:等|s)?[\s\u3000]*(?:[(（].*|[0-9０-９]+号?)?$"
    for name in cells.columns.intersection(["name", *types]):
        texts = cells[name][matches(as_texts(cells[name]), f"(?i){pattern}")]  # few do
        words = words.fillna(texts.str.extract(ending)[0])
    own_words = f"(?i){kind.extras.list_words}"
    headers = [name.removeprefix(CARRIED) for name in cells]
    title = plain(" ".join([table_name.rpartition("/")[2], *headers]))
    if (in_title := re.search(pattern, title, re.I)) and not re.search(own_words, title):
        is_named_as_ours = [bool(re.search(own_words, str(n))) for n in cells.get("name", words)]
        words = words.where(words.notna() | pd.Series(is_named_as_ours, words.index), in_title[0])
    return words
