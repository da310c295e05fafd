"""Turn a `Chart` into a Plotly figure, and figures into a page that works offline."""

import html
import json
import math
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from georisk.core.arrays import Floats
from georisk.core.chart import Axis, Chart, Heatmap, Series
from georisk.core.language import Language, Text

LANGUAGES: tuple[Language, ...] = ("en", "ja")
# Only buttons that work offline.
PLOT_CONFIG = {
    "responsive": True,
    "displaylogo": False,
    "modeBarButtons": [["toImage", "resetScale2d"]],
}

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555"]
_ON_THE_RIGHT = {"overlaying": "y", "side": "right", "showgrid": False, "tickmode": "auto"}
_YEN_UNITS = {
    "en": [(1e9, "billion yen"), (1e6, "million yen"), (1e3, "thousand yen"), (1.0, "yen")],
    "ja": [(1e8, "億円"), (1e4, "万円"), (1.0, "円")],
}


def in_language(text: Text | str, language: Language) -> str:
    return text if isinstance(text, str) else getattr(text, language)


def figure(chart: Chart, language: Language) -> dict[str, Any]:
    """Return a chart's title, and the `data` and `layout` that Plotly's library draws."""
    left = [series for series in chart.series if not series.right_axis]
    right = [series for series in chart.series if series.right_axis]
    x_axis, x_scale = _axis(chart.x, [series.x for series in chart.series], language)
    y_axis, y_scale = _axis(chart.y, [series.y for series in left], language)
    layout: dict[str, Any] = {
        "xaxis": x_axis,
        "yaxis": y_axis,
        "colorway": PALETTE,
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#39434e"},
        "hoverlabel": {"namelength": -1},
        "margin": {"l": 60, "r": 20, "t": 10, "b": 45},
        "showlegend": any(series.name != "" for series in chart.series),
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    }
    traces = [_heatmap(chart.heatmap, language)] if chart.heatmap else []
    traces += [_trace(series, x_scale, y_scale, language) for series in left]
    if chart.right:
        right_axis, right_scale = _axis(chart.right, [series.y for series in right], language)
        layout["yaxis2"] = right_axis | _ON_THE_RIGHT
        for series in right:
            traces.append(_trace(series, x_scale, right_scale, language) | {"yaxis": "y2"})
    if chart.to_scale:
        y_axis.update(scaleanchor="x", scaleratio=1, constrain="domain")
        x_axis.update(constrain="domain")
    title = in_language(chart.title, language)
    return {"title": title, "wide": chart.to_scale, "data": traces, "layout": layout}


def in_both_languages(charts: Iterable[Chart]) -> list[dict[str, Any]]:
    """Return each chart's figure in English and in Japanese, by language."""
    return [{language: figure(chart, language) for language in LANGUAGES} for chart in charts]


@cache
def plotly_script() -> str:
    """Return the charting library that the `plotly` package ships, without importing that."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("plotly")
    return (Path(spec.origin).parent / "package_data/plotly.min.js").read_text(encoding="utf-8")


def script_json(value: object) -> str:
    """Return JSON that stays data inside a <script> element, whatever its text holds."""
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"), allow_nan=False)
    return text.replace("<", "\\u003c")


def charts_page(title: str, charts: Sequence[Chart], language: Language = "en") -> str:
    """Return a page of these charts alone."""
    figures = [figure(chart, language) for chart in charts]
    blocks = "".join(
        f"<h2>{html.escape(item['title'])}</h2><div id='chart{index}' style='height:440px'></div>"
        for index, item in enumerate(figures)
    )
    return (
        f"<!doctype html><html lang='{language}'><meta charset='utf-8'>"
        f"<title>{html.escape(title)}</title><link rel='icon' href='data:,'>"
        "<body style='font-family:system-ui,sans-serif;max-width:60rem;margin:2rem auto'>"
        f"<h1>{html.escape(title)}</h1>{blocks}<script>{plotly_script()}</script><script>"
        f"{script_json(figures)}.forEach((item, index) => Plotly.newPlot('chart' + index, "
        f"item.data, item.layout, {script_json(PLOT_CONFIG)}))</script></body></html>"
    )


def _label(text: Text | str, language: Language) -> str:
    # Plotly reads some tags, links among them, inside its labels.
    return html.escape(in_language(text, language), quote=False)


def _axis(axis: Axis, values: list[ArrayLike], language: Language) -> tuple[dict[str, Any], float]:
    """Return an axis's layout, and what its values must be divided by to be in its unit."""
    label = _label(axis.label, language)
    scale = 1.0
    if axis.yen:
        largest = np.nanmax(np.abs(_concatenated(values)), initial=1.0)
        scale, unit = next((size, name) for size, name in _YEN_UNITS[language] if size <= largest)
        label = f"{label} ({unit})"
    title = {"text": label, "font": {"size": 12}, "standoff": 10}
    layout: dict[str, Any] = {"title": title, "automargin": True, "gridcolor": "#e6e9ed"}
    layout |= {"exponentformat": "power", "separatethousands": True, "zerolinecolor": "#b9c0c8"}
    if axis.log:
        layout |= {"type": "log", "minorloglabels": "complete"}
        decades = _decades([axis.limits] if axis.limits else values)
        if 0.5 < decades <= 10:
            layout["dtick"] = 1 if decades >= 2 else "D2"  # powers of ten, or 1, 2 and 5 times them
    else:
        layout |= {"minexponent": 4}
    if axis.limits:
        ends = [end / scale for end in axis.limits]
        layout["range"] = [math.log10(end) for end in ends] if axis.log else ends
    return layout, scale


def _decades(values: list[ArrayLike]) -> float:
    """Return how many powers of ten the positive values span."""
    numbers = _concatenated(values)
    positive = numbers[numbers > 0]
    return float(np.ptp(np.log10(positive))) if len(positive) else 0.0


def _concatenated(arrays: list[ArrayLike]) -> Floats:
    return np.concatenate([[], *(np.asarray(array, dtype=float) for array in arrays)])


def _heatmap(heatmap: Heatmap, language: Language) -> dict[str, Any]:
    title = {"text": _label(heatmap.name, language), "side": "right"}
    return {
        "type": "heatmap",
        "x": _numbers(heatmap.x),
        "y": _numbers(heatmap.y),
        "z": [_numbers(row) for row in np.asarray(heatmap.values)],
        "colorbar": {"title": title, "thickness": 12},
        "colorscale": [[0, "#b5651d"], [0.5, "#f0d9a8"], [1, "#fffdf5"]],
    }


def _trace(series: Series, x_scale: float, y_scale: float, language: Language) -> dict[str, Any]:
    colour = {"color": series.colour} if series.colour else {}
    styles: dict[str, dict[str, Any]] = {
        "line": {"mode": "lines", "line": colour},
        "dashed": {"mode": "lines", "line": colour | {"dash": "dash"}},
        "step": {"mode": "lines", "line": colour | {"shape": "hv"}},
        "points": {"mode": "markers", "marker": colour | {"size": 8}},
        "line_points": {"mode": "lines+markers", "line": colour},
        "bars": {"type": "bar", "marker": colour, "opacity": 0.6},
        "area": {"mode": "lines", "fill": "toself", "line": colour | {"width": 1}},
    }
    return styles[series.style] | {
        "name": _label(series.name, language),
        "showlegend": series.name != "",
        "x": _numbers(series.x, x_scale),
        "y": _numbers(series.y, y_scale),
    }


def _numbers(values: ArrayLike, scale: float = 1.0) -> list[float | str | None]:
    """Return values for JSON: numbers divided by `scale`, or the names of categories."""
    array = np.asarray(values)
    if array.dtype.kind in "OUT":
        return [html.escape(str(value), quote=False) for value in array]
    return list(_to_five_digits((array / scale).astype(float).tobytes()))


# A chart's series share their levels, and its two languages most of their values.
@lru_cache(64)
def _to_five_digits(doubles: bytes) -> tuple[float | None, ...]:
    values = np.frombuffer(doubles).tolist()
    return tuple(float(f"{value:.5g}") if math.isfinite(value) else None for value in values)
