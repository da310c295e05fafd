"""Plots of the events and portfolio tables."""

import pandas as pd

from georisk.core.chart import Axis, Chart, Series, Text

_EXCEEDANCE = Axis(Text("Annual probability of exceedance", "年超過確率"), log=True)
_GROUPS_SHOWN = 8


def event_risk_chart(events: pd.DataFrame) -> Chart:
    """The event risk curve of Takazawa et al., Fig. 5, from one asset's rows of `events`."""
    probability = events["exceedance_probability"].to_numpy()
    return Chart(
        Text("Event risk curve", "地震イベントリスクカーブ"),
        Axis(Text("Loss ratio at the median shaking", "損失率（地震動の中央値）")),
        _EXCEEDANCE,
        [
            Series(name, events[column].to_numpy(), probability, "line_points")
            for name, column in (("NEL", "nel_ratio"), ("PML", "pml_ratio"))
        ],
    )


def portfolio_chart(curves: pd.DataFrame) -> Chart:
    """The whole study and its costliest groups, from `portfolio_curves`."""
    by_group = curves[curves["loss_yen"] > 0].groupby(["scope", "group"], sort=False, dropna=False)
    series = [
        Series(
            Text("Whole study", "全体") if scope == "study" else group,
            points["loss_yen"].to_numpy(),
            points["exceedance_probability"].to_numpy(),
        )
        for (scope, group), points in by_group
    ]
    return Chart(
        Text("Loss in one earthquake", "ひとつの地震による損失"),
        Axis(Text("Loss", "損失"), yen=True),
        _EXCEEDANCE,
        series[: _GROUPS_SHOWN + 1],
    )
