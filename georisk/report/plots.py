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
_GROUPS_SHOWN, _ASSETS_SHOWN = 8, 10
_SETTLED = 0.02  # of a curve's height

Columns = dict[str, Floats]


def asset_charts(kind: AssetKind, asset: AssetResult) -> list[Chart]:
    """In the order of the calculation: hazard, fragility, loss, risk."""
    analysis, measure = asset.settings["analysis"], asset.job.measure
    period, horizon = analysis["pml_return_period"], analysis["horizon_years"]
    period_level, unit = asset.level_at(period), UNITS[measure]
    curves = _split(asset.table("risk_curves"), "option")
    shown = _levels_shown(curves[AS_IS], period_level)
    curves = {
        option: {name: values[:shown] for name, values in curves[option].items()}
        for option in asset.rows["option"]
    }
    as_is = curves[AS_IS]

    label = Text(*(f"{name} ({unit})" for name in MEASURES[measure]))
    level = Axis(label, limits=(0, float(as_is["level"][-1])))

    def by_level(title: Text, y: Axis, series: list[Series]) -> Chart:
        return Chart(title, replace(level, limits=(0, _last_level_of_interest(series))), y, series)

    def pml(x: str, y: str) -> Series:
        name = Text("PML (90 %), as it stands", "現況の PML（90%）")
        return Series(name, as_is[x], as_is[y], "dashed", PALETTE[0])

    period_name = Text(f"once in {period:,g} years", f"再現期間 {period:,g} 年")
    fragility = asset.table("fragility")
    states = _split(fragility[fragility["option"] == AS_IS], "state")
    stood = []
    if YEARS_STOOD in asset.rows:
        years = asset.rows[YEARS_STOOD].iloc[0]
        label = Text(f"having stood {years:g} years", f"{years:g} 年間の無被害を考慮")
        stood = [Series(label, as_is["level"], as_is["failure_probability"], "dashed")]
    reached = [
        Series(kind.extras.state_labels.get(name, name), as_is["level"], own["probability"][:shown])
        for name, own in states.items()
    ]
    # On a scale up to 1, a strong asset's curves would lie on the axis.
    likeliest = max(np.max(series.y) for series in reached)
    chance = Axis(
        Text("Probability of reaching the state", "損傷確率"),
        limits=(-0.03, 1.04) if likeliest > 0.3 else None,
    )
    hazard = [
        Series(_AS_IS, as_is["level"], as_is["annual_probability"]),
        Series(period_name, [period_level], [1 / period], "points", _MARK),
    ]
    return [
        Chart(Text("Hazard at the site", "ハザード曲線"), level, EXCEEDANCE_AXIS, hazard),
        by_level(
            Text("Fragility, as it stands", "フラジリティ曲線（現況）"), chance, reached + stood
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
            Text(f"Failure within {horizon} years, cumulative", f"{horizon} 年破壊確率の累積"),
            Axis(Text("Probability, up to the level", "その強さまでの破壊確率")),
            _by_option(curves, "level", "cumulative_horizon_probability"),
        ),
    ]


def _last_level_of_interest(series: list[Series]) -> float:
    """A little past where the curves stop changing, lest a long flat tail squeeze the rest."""
    levels = np.asarray(series[0].x)
    values = np.nan_to_num([np.asarray(each.y, dtype=float) for each in series])
    moving = (abs(values - values[:, -1:]) > _SETTLED * values.max(axis=1, keepdims=True)).any(
        axis=0
    )
    return float(min(1.25 * levels[moving].max(), levels[-1]) if moving.any() else levels[-1])


def _exceedance_chart(title: Text, series: list[Series]) -> Chart:
    """Where some losses are far smaller than others, a linear scale would lay them on its edge."""
    tops = [top for each in series if (top := np.nanmax(np.asarray(each.x), initial=0)) > 0]
    if not tops:
        return Chart(title, LOSS_AXIS, EXCEEDANCE_AXIS, series)
    if min(tops) > max(tops) / 10:
        axis = replace(LOSS_AXIS, limits=(-0.02 * max(tops), 1.05 * max(tops)))
    else:
        least = max(min(tops) / 30, max(tops) / 1e5)
        axis = replace(LOSS_AXIS, log=True, limits=(least, 1.3 * max(tops)))
    return Chart(title, axis, EXCEEDANCE_AXIS, series)


def risk_chart(kind: Text, assets: pd.DataFrame, curves: pd.DataFrame) -> Chart:
    """Kamide's Fig. 11, for the first of these rows of the ranking."""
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


def life_cycle_chart(asset: AssetResult) -> Chart:
    """Yoshii's Fig. 8."""
    costs = _split(asset.table("life_cycle"), "option")
    costs = {option: costs[option] for option in asset.rows["option"]}
    series = _by_option(costs, "year", "life_cycle_cost_yen")
    if len(met := asset.table("crossings")):
        name = Text("crossing", "交点")
        series.append(Series(name, met["year"], met["life_cycle_cost_yen"], "points", _MARK))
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
    """Of the benefit, where the budget is to be spent whether or not the works repay."""
    spent, here = budget["budget_yen"], budget["is_plan"]
    best, down = Text("best plan", "最適な計画"), Text("down the ranking", "順位どおりに実施")
    worth = budget["benefit_yen" if is_spent else "net_benefit_yen"]
    label = Text("Benefit", "便益") if is_spent else Text("Net benefit", "純便益")
    return Chart(
        Text("What other budgets would buy", f"予算と{label.ja}"),
        # A budget far below all that pays would lie on the edge of a linear scale.
        Axis(Text("Budget", "予算"), yen=True, log=bool(0 < spent[here].max() < spent.max() / 20)),
        Axis(label, yen=True),
        [
            Series(best, spent, worth),
            Series(down, spent, worth - budget["gain_yen"], "dashed", "#8793a0"),
            Series(Text("this plan", "本計画"), spent[here], worth[here], "points", _MARK),
        ],
    )


def event_risk_chart(events: pd.DataFrame) -> Chart:
    """The event risk curve of Takazawa et al., Fig. 5, from one asset's rows of `events`."""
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
    title = Text("Loss in one earthquake", "ひとつの地震による損失")
    return _exceedance_chart(title, series[: _GROUPS_SHOWN + 1])


def _split(table: pd.DataFrame, by: str) -> dict[str, Columns]:
    """As `groupby`, which is slow for many small tables."""
    columns = {name: column.to_numpy() for name, column in table.items()}
    return {
        key: {name: values[columns[by] == key] for name, values in columns.items()}
        for key in dict.fromkeys(columns[by])
    }


def _by_option(curves: dict[str, Columns], x: str, y: str) -> list[Series]:
    """An option keeps its colour from plot to plot."""
    return [
        Series(_AS_IS if option == AS_IS else option, own[x], own[y], colour=colour)
        for (option, own), colour in zip(curves.items(), cycle(PALETTE))
    ]


def _levels_shown(curve: Columns, period_level: float) -> int:
    lost = curve["cumulative_annual_loss_yen"]
    wanted = (
        (curve["annual_probability"] >= RAREST_SHOWN)
        | (lost < 0.99 * lost.max())
        | (curve["level"] <= 1.2 * period_level)
    )
    return int(np.flatnonzero(wanted).max(initial=0)) + 2
