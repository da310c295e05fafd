"""The plots that every kind of asset has, and those of the whole study."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.chart import EXCEEDANCE_AXIS, LOSS_AXIS, RAREST_SHOWN, Axis, Chart, Series
from georisk.core.language import Text
from georisk.core.measures import UNITS
from georisk.core.rows import AS_IS
from georisk.loss.curves import YEARS_STOOD
from georisk.models.kind import AssetKind, AssetResult
from georisk.report.figures import PALETTE

MEASURES = {
    "pgv": Text("Surface PGV", "地表最大速度"),
    "pga": Text("Surface PGA", "地表最大加速度"),
    "rain_daily": Text("Daily rain", "日雨量"),
}
_AS_IS = Text("as it stands", "現況")
_MARK = "#222b35"
_GROUPS_SHOWN = 8
_ASSETS_SHOWN = 10
_SETTLED = 0.02  # a curve within this share of its height from its end has stopped changing

Columns = dict[str, Floats]


def asset_charts(kind: AssetKind, asset: AssetResult) -> list[Chart]:
    """Return an asset's charts in the order of the calculation: hazard, fragility, loss, risk."""
    analysis = asset.settings["analysis"]
    period_years = analysis["pml_return_period"]
    horizon_years = analysis["horizon_years"]
    period_level = asset.level_at(period_years)
    curves = _risk_curves_shown(asset, period_level)
    as_is = curves[AS_IS]

    unit = UNITS[asset.job.measure]
    measure = MEASURES[asset.job.measure]
    if asset.held_log_sd:
        measure = Text(f"{measure.en}, median", f"{measure.ja}の中央値")
    level_label = Text(f"{measure.en} ({unit})", f"{measure.ja} ({unit})")

    def by_level(title: Text, y: Axis, series: list[Series]) -> Chart:
        x = Axis(level_label, limits=(0, _last_level_of_interest(series)))
        return Chart(title, x, y, series)

    def pml(x: str, y: str) -> Series:
        name = Text("PML (90 %), as it stands", "現況の PML（90%）")
        return Series(name, as_is[x], as_is[y], "dashed", PALETTE[0])

    period_name = Text(f"once in {period_years:,g} years", f"再現期間 {period_years:,g} 年")
    return [
        Chart(
            Text("Hazard at the site", "ハザード曲線"),
            Axis(level_label, limits=(0, float(as_is["level"][-1]))),
            EXCEEDANCE_AXIS,
            [
                Series(_AS_IS, as_is["level"], as_is["annual_probability"]),
                Series(period_name, [period_level], [1 / period_years], "points", _MARK),
            ],
        ),
        by_level(
            Text("Fragility, as it stands", "フラジリティ曲線（現況）"),
            *_fragility_series(kind, asset, as_is),
        ),
        by_level(
            Text("Mean loss by level", "損失関数（平均損失）"),
            LOSS_AXIS,
            [*_by_option(curves, "level", "mean_loss_yen"), pml("level", "pml_yen")],
        ),
        _exceedance_chart(
            Text("Risk curve of mean loss", "リスクカーブ（平均損失）"),
            [
                *_by_option(curves, "mean_loss_yen", "annual_probability"),
                pml("pml_yen", "annual_probability"),
            ],
        ),
        by_level(
            Text("Which levels cause failure", "年破壊確率の密度"),
            Axis(Text(f"Annual failure probability per {unit}", f"1 {unit} あたりの年破壊確率")),
            _by_option(curves, "level", "failure_density"),
        ),
        by_level(
            Text(
                f"Failure within {horizon_years} years, cumulative",
                f"{horizon_years} 年破壊確率の累積",
            ),
            Axis(Text("Probability, up to the level", "その強さまでの破壊確率")),
            _by_option(curves, "level", "cumulative_horizon_probability"),
        ),
    ]


def _risk_curves_shown(asset: AssetResult, period_level: float) -> dict[str, Columns]:
    """Return an asset's `risk_curves` by option, up to the last level that matters."""
    curves = _split(asset.table("risk_curves"), "option")
    as_is = curves[AS_IS]
    loss_so_far = as_is["cumulative_annual_loss_yen"]
    matters = (
        (as_is["annual_probability"] >= RAREST_SHOWN)
        | (loss_so_far < 0.99 * loss_so_far.max())
        | (as_is["level"] <= 1.2 * period_level)
    )
    count = int(np.flatnonzero(matters).max(initial=0)) + 2
    return {
        option: {name: values[:count] for name, values in curves[option].items()}
        for option in asset.rows["option"]
    }


def _fragility_series(
    kind: AssetKind, asset: AssetResult, as_is: Columns
) -> tuple[Axis, list[Series]]:
    """Return the axis of probability, and a curve for each damage state of the asset as it is."""
    levels = as_is["level"]
    _, reached = asset.reached(AS_IS)
    series = [
        Series(kind.extras.state_labels.get(state, state), levels, curve[: len(levels)])
        for state, curve in zip(asset.job.states, reached, strict=True)
    ]
    # On a scale up to 1, a strong asset's curves would lie on the axis.
    likeliest = max(np.max(curve.y) for curve in series)
    axis = Axis(
        Text("Probability of reaching the state", "損傷確率"),
        limits=(-0.03, 1.04) if likeliest > 0.3 else None,
    )
    if YEARS_STOOD in asset.rows:
        years = asset.rows[YEARS_STOOD].iloc[0]
        label = Text(f"having stood {years:g} years", f"{years:g} 年間の無被害を考慮")
        series.append(Series(label, levels, as_is["failure_probability"], "dashed"))
    return axis, series


def _last_level_of_interest(series: list[Series]) -> float:
    """Return a level just past where the curves settle, lest a long flat tail squeeze the rest."""
    levels = np.asarray(series[0].x)
    values = np.nan_to_num([np.asarray(curve.y, dtype=float) for curve in series])
    from_end = abs(values - values[:, -1:])
    heights = values.max(axis=1, keepdims=True)
    is_changing = (from_end > _SETTLED * heights).any(axis=0)
    if not is_changing.any():
        return float(levels[-1])
    return float(min(1.25 * levels[is_changing].max(), levels[-1]))


def _exceedance_chart(title: Text, series: list[Series]) -> Chart:
    """Return a chart of exceedance against loss.

    Its loss axis is logarithmic where a linear one would lay the smaller curves on its edge.
    """
    ends_yen = [np.nanmax(np.asarray(curve.x), initial=0) for curve in series]
    ends_yen = [end for end in ends_yen if end > 0]
    if not ends_yen:
        return Chart(title, LOSS_AXIS, EXCEEDANCE_AXIS, series)
    smallest, largest = min(ends_yen), max(ends_yen)
    if smallest > largest / 10:
        axis = replace(LOSS_AXIS, limits=(-0.02 * largest, 1.05 * largest))
    else:
        start = max(smallest / 30, largest / 1e5)
        axis = replace(LOSS_AXIS, log=True, limits=(start, 1.3 * largest))
    return Chart(title, axis, EXCEEDANCE_AXIS, series)


def risk_chart(kind: Text, assets: pd.DataFrame, curves: pd.DataFrame) -> Chart:
    """Return the risk curves of the first of these ranked assets, as in Kamide's Fig. 11."""
    by_asset = _split(curves[curves["annual_probability"] >= RAREST_SHOWN], "asset_id")
    shown = assets[assets["asset_id"].isin(by_asset)].head(_ASSETS_SHOWN)
    series = [
        Series(
            asset.name if pd.notna(asset.name) else asset.asset_id,
            by_asset[asset.asset_id]["mean_loss_yen"],
            by_asset[asset.asset_id]["annual_probability"],
            "line" if number < len(PALETTE) else "dashed",
        )
        for number, asset in enumerate(shown.itertuples())
    ]
    return _exceedance_chart(kind, series)


def life_cycle_chart(asset: AssetResult, costs: pd.DataFrame, crossings: pd.DataFrame) -> Chart:
    """Return the life-cycle cost of an asset and of its options, as in Yoshii's Fig. 8."""
    by_option = _split(costs, "option")
    in_order = {option: by_option[option] for option in asset.rows["option"]}
    series = _by_option(in_order, "year", "life_cycle_cost_yen")
    if len(crossings):
        years, costs_yen = crossings["year"], crossings["life_cycle_cost_yen"]
        series.append(Series(Text("crossing", "交点"), years, costs_yen, "points", _MARK))
    return Chart(
        Text(
            "Life-cycle cost: works, upkeep and loss",
            "ライフサイクルコスト（対策費＋維持費＋損失）",
        ),
        Axis(Text("Years from now", "経過年数")),
        Axis(Text("Present value so far", "現在価値の累計"), yen=True),
        series,
    )


def budget_chart(budget: pd.DataFrame, is_spent: bool) -> Chart:
    """Return the net benefit that each budget buys, or the benefit if it must all be spent."""
    budget_yen = budget["budget_yen"]
    is_plan = budget["is_plan"]
    benefit_yen = budget["benefit_yen" if is_spent else "net_benefit_yen"]
    label = Text("Benefit", "便益") if is_spent else Text("Net benefit", "純便益")
    # A budget far below all that pays would lie on the edge of a linear scale.
    is_small = bool(0 < budget_yen[is_plan].max() < budget_yen.max() / 20)
    down_the_ranking = Text("down the ranking", "順位どおりに実施")
    best_plan = Text("best plan", "最適な計画")
    if budget["priority_cost_yen"].notna().any():
        best_plan = Text("best by priority", "優先度を考慮した計画")
    this_plan = Text("this plan", "本計画")
    return Chart(
        Text("What other budgets would buy", f"予算と{label.ja}"),
        Axis(Text("Budget", "予算"), yen=True, log=is_small),
        Axis(label, yen=True),
        [
            Series(best_plan, budget_yen, benefit_yen),
            Series(
                down_the_ranking, budget_yen, benefit_yen - budget["gain_yen"], "dashed", "#8793a0"
            ),
            Series(this_plan, budget_yen[is_plan], benefit_yen[is_plan], "points", _MARK),
        ],
    )


def event_risk_chart(events: pd.DataFrame) -> Chart:
    """Return the event risk curve of Takazawa et al., Fig. 5, from one asset's `events`."""
    probability = events["exceedance_probability"].to_numpy()
    return Chart(
        Text("Event risk curve", "地震イベントリスクカーブ"),
        Axis(Text("Loss ratio at the median shaking", "損失率（地震動の中央値）")),
        EXCEEDANCE_AXIS,
        [
            Series(name, events[column].to_numpy(), probability, "line_points")
            for name, column in (("NEL", "nel_ratio"), ("PML", "pml_ratio"))
        ],
    )


def portfolio_chart(curves: pd.DataFrame) -> Chart:
    """Return the `portfolio_curves` of the whole study and of its costliest groups."""
    by_group = curves[curves["loss_yen"] > 0].groupby(["scope", "group"], sort=False, dropna=False)
    series = [
        Series(
            Text("Whole study", "全体") if scope == "study" else group,
            points["loss_yen"].to_numpy(),
            points["exceedance_probability"].to_numpy(),
        )
        for (scope, group), points in by_group
    ]
    title = Text("Loss in one earthquake", "ひとつの地震による損失")
    return _exceedance_chart(title, series[: _GROUPS_SHOWN + 1])


def _split(table: pd.DataFrame, by: str) -> dict[str, Columns]:
    """Group a small table's columns by one of them, far more quickly than `groupby` does."""
    columns = {name: column.to_numpy() for name, column in table.items()}
    return {
        key: {name: values[columns[by] == key] for name, values in columns.items()}
        for key in dict.fromkeys(columns[by])
    }


def _by_option(curves: dict[str, Columns], x: str, y: str) -> list[Series]:
    """Return a series for each option. An option keeps its colour from plot to plot."""
    return [
        Series(_AS_IS if option == AS_IS else option, columns[x], columns[y], colour=colour)
        for (option, columns), colour in zip(curves.items(), cycle(PALETTE))
    ]
