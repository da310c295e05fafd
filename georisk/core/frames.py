"""What pandas does too slowly for a region's worth of rows."""

from collections.abc import Collection

import pandas as pd


def is_in(texts: pd.Series, values: Collection[str]) -> pd.Series:
    """`Series.isin`, which for text converts each of `values` by itself."""
    held = values.tolist() if isinstance(values, pd.Series | pd.Index) else values
    return texts.astype(object).isin(held)
