"""One site's own tables and plots: the codes side by side, and F_L by depth."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.chart import EXCEEDANCE_AXIS, LOSS_AXIS, RAREST_SHOWN, Axis, Chart, Series
from georisk.core.language import Text
from georisk.core.measures import GRAVITY_GAL
from georisk.core.rows import AS_IS
from georisk.core.sampling import SCRAMBLES
from georisk.core.schema import NUMBER, TEXT, TableSchema
from georisk.hazard.curves import exceedance_probability
from georisk.models.kind import AssetResult, Job, KindView, View
from georisk.models.liquefaction.codes import Code, port
from georisk.models.liquefaction.codes.base import Formula, Soil
from georisk.models.liquefaction.fragility import conditions_of, fragility
from georisk.models.liquefaction.ground import DEPTH_LIMIT_M, Slices, cut
from georisk.models.liquefaction.settlement import settlement_shares_cm

_PAPER_COVS = (0.2, 0.5, 0.8)
_LARGEST_FL_SHOWN = 2.0
_SITE = {"asset_id": (TEXT, "the site"), "code": (TEXT, "the design code")}

CODES = TableSchema(
    "liquefaction_codes",
    "Each liquefaction site as it stands, under every code",
    _SITE
    | {
        "annual_loss_yen": (NUMBER, "from K(P_L), or from settlement"),
        "annual_loss_se_yen": (NUMBER, "its standard error from sampling alone"),
        "annual_failure_probability": (NUMBER, "of P_L reaching `liquefaction.failure_pl`"),
    },
)
CODE_CURVES = TableSchema(
    "liquefaction_code_curves",
    "Fragility and loss of each liquefaction site as it stands, under every code",
    _SITE
    | {
        "level": (NUMBER, "PGA in Gal"),
        "probability": (NUMBER, "of P_L reaching `liquefaction.failure_pl`"),
        "mean_loss_yen": (NUMBER, "from K(P_L), or from settlement"),
        "annual_probability": (NUMBER, "of exceeding the level; blank outside the hazard curve"),
    },
)
DEPTHS = TableSchema(
    "liquefaction_depths",
    "F_L of each assessed slice from its logged values, at the PGA of `pml_return_period`",
    _SITE
    | {
        "option": (TEXT, "`as_is`, or the option"),
        "pga_gal": (NUMBER, "at the surface"),
        "top_m": (NUMBER, "depth of the slice's top"),
        "bottom_m": (NUMBER, "depth of its bottom"),
        "n_value": (NUMBER, "as logged, or as improved"),
        "fines_pct": (NUMBER, "Fc"),
        "total_stress_kpa": (NUMBER, "σv at its middle"),
        "effective_stress_kpa": (NUMBER, "σ'v at its middle"),
        "resistance": (NUMBER, "R; blank for a code that reads F_L from a chart"),
        "load": (NUMBER, "L; blank likewise"),
        "fl": (NUMBER, "F_L"),
        "pl": (NUMBER, "the slice's share of P_L"),
        "settlement_cm": (NUMBER, "its share of the settlement"),
    },
)


INDEX = TableSchema(
    "liquefaction_index",
    "P_L and settlement of each site as it stands, under its own code and from its logged values",
    {
        "asset_id": (TEXT, "the site"),
        "pga_gal": (NUMBER, "each of `liquefaction.index_pga_gal`"),
        "pl": (NUMBER, "P_L"),
        "settlement_cm": (NUMBER, "of the surface, after Ishihara and Yoshimine"),
    },
)


def design_pga_gal(asset: AssetResult) -> float:
    return asset.level_at(asset.settings["analysis"]["pml_return_period"])


def under_every_code(asset: AssetResult) -> pd.DataFrame:
    """The site as it stands, a row for each distinct code that the study can use; its own first."""
    site = asset.rows.iloc[0]
    codes = asset.job.settings.all_codes
    names: list[str] = []
    for name in (site["code"], *codes):
        lacks_chart = isinstance(codes[name], port.PortCode) and not len(site["port_lines"])
        if not lacks_chart and all(codes[name] is not codes[other] for other in names):
            names.append(name)
    return asset.rows.iloc[[0] * len(names)].assign(code=names).reset_index(drop=True)


def annual_risk(asset: AssetResult, rows: pd.DataFrame) -> pd.DataFrame:
    """Of variants of the site as it stands."""
    probability, loss_yen = _curves(rows, asset.job)
    annual_yen = asset.annual_mean(loss_yen.reshape(-1, loss_yen.shape[-1])).reshape(len(rows), -1)
    return pd.DataFrame(
        {
            "code": rows["code"],
            "annual_loss_yen": annual_yen.mean(axis=1),
            "annual_loss_se_yen": annual_yen.std(axis=1, ddof=1) / SCRAMBLES**0.5,
            "annual_failure_probability": asset.annual_mean(probability),
        }
    )


def code_table(asset: AssetResult) -> pd.DataFrame:
    return annual_risk(asset, under_every_code(asset))


def code_curves(asset: AssetResult) -> pd.DataFrame:
    rows, levels = under_every_code(asset), asset.job.levels
    probability, loss_yen = _curves(rows, asset.job)
    exceeded = exceedance_probability(asset.hazard(AS_IS).rates_at(levels)[0], 1)
    return pd.DataFrame(
        {
            "code": rows["code"].repeat(len(levels)).to_numpy(),
            "level": np.tile(levels, len(rows)),
            "probability": probability.ravel(),
            "mean_loss_yen": loss_yen.mean(axis=1).ravel(),
            "annual_probability": np.tile(exceeded, len(rows)),
        }
    )


def depth_table(rows: pd.DataFrame, job: Job, pga_gal: float) -> pd.DataFrame:
    """The calculation sheet of each row, without any scatter."""
    sheets = []
    for position, site in enumerate(rows.itertuples()):
        code = job.settings.all_codes[site.code]
        slices = cut(rows.iloc[[position]], code)
        resistance, load, fl, settled_cm = _sheet(slices, code, site, job.settings, pga_gal)
        sheet = {
            "code": site.code,
            "option": site.option,
            "pga_gal": float(pga_gal),
            "top_m": slices.top_m,
            "bottom_m": slices.bottom_m,
            "n_value": slices.n_value,
            "fines_pct": slices.fines_pct,
            "total_stress_kpa": slices.total_kpa,
            "effective_stress_kpa": slices.effective_kpa,
            "resistance": resistance,
            "load": load,
            "fl": fl,
            "pl": _index_shares(fl, slices),
            "settlement_cm": settled_cm,
        }
        sheets.append(pd.DataFrame(sheet))
    return pd.concat(sheets, ignore_index=True)


def index_table(sites: pd.DataFrame, settings: Any) -> pd.DataFrame:
    lines = []
    for name, rows in sites.groupby("code"):
        code = settings.all_codes[name]
        every = cut(rows, code)
        ends = np.searchsorted(every.site, np.arange(len(rows) + 1)).tolist()
        for site, start, end in zip(rows.itertuples(), ends, ends[1:], strict=False):
            slices = Slices._make(values[start:end] for values in every)
            for pga_gal in settings.index_pga_gal:
                *_, fl, settled_cm = _sheet(slices, code, site, settings, pga_gal)
                index = _index_shares(fl, slices).sum()
                lines.append((site.asset_id, pga_gal, index, settled_cm.sum()))
    return pd.DataFrame(lines, columns=list(INDEX.columns))


def _index_shares(fl: Floats, slices: Slices) -> Floats:
    return np.maximum(1 - fl, 0) * slices.weight


def charts(asset: AssetResult, pga_gal: float | None = None) -> list[Chart]:
    pga_gal = pga_gal or design_pga_gal(asset)
    every_code, curves = under_every_code(asset), code_curves(asset)
    candidates = [
        _depth_chart(asset, asset.rows, "option", pga_gal, Text("", "")),
        _depth_chart(asset, every_code, "code", pga_gal, Text(", by code", "（基準別）")),
        _fragility_chart(curves, asset.job.settings.failure_pl),
        _risk_chart(curves),
        _loss_chart(asset, every_code),
    ]
    return [chart for chart in candidates if chart]


def _curves(rows: pd.DataFrame, job: Job) -> tuple[Floats, Floats]:
    """The chance of failure as [row, level], and mean loss as [row, scramble, level]."""
    result = fragility(rows, job)
    loss_yen = np.asarray(result.loss_ratio) * rows["value_yen"].to_numpy()[:, None, None]
    failure = job.states.index(rows["failure"].iloc[0])
    return result.probability[:, :, failure].mean(axis=1), loss_yen


def _sheet(
    slices: Slices, code: Code, site: pd.Series, settings: Any, pga_gal: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """R, L, F_L and settlement in cm."""
    settled_cm = partial(settlement_shares_cm, slices, hammer_energy_pct=settings.hammer_energy_pct)
    n_value, fines_pct, effective_kpa = slices.n_value, slices.fines_pct, slices.tested_kpa
    if isinstance(code, port.PortCode):
        n65 = port.equivalent_n(n_value, fines_pct, slices.plasticity_index, effective_kpa)
        chart, shaking_gal = port.PortChart.unpacked(site.port_lines), pga_gal * slices.load
        blank, fl = (
            np.full(len(n65), np.nan),
            np.array(list(map(chart.safety_factor, n65, shaking_gal))),
        )
        # A chart may stop at F_L = 1, but ground settles up to 2.
        return blank, blank, fl, settled_cm(chart.critical_gal(n65) / shaking_gal)
    log_d50 = np.log10(slices.d50_mm)
    if isinstance(code, Formula):
        soils = map(Soil, n_value, fines_pct, slices.d50_mm, log_d50, effective_kpa)
        conditions = conditions_of(site, settings)
        resistance = np.array([code.resistance(soil, conditions) for soil in soils])
    else:
        resistance = code.resistances(n_value, fines_pct, log_d50, effective_kpa)
    load = slices.load * pga_gal / GRAVITY_GAL
    fl = np.maximum(resistance, 0) / load
    return resistance, load, fl, settled_cm(fl)


def _depth_chart(
    asset: AssetResult, rows: pd.DataFrame, by: str, pga_gal: float, ending: Text
) -> Chart | None:
    table = depth_table(rows, asset.job, pga_gal)
    if table.empty:
        return None
    series = []
    for name, sheet in table.groupby(by, sort=False):
        depth_m = ((sheet["top_m"] + sheet["bottom_m"]) / 2).to_numpy()
        fl = sheet["fl"].clip(upper=_LARGEST_FL_SHOWN).to_numpy()
        # The line breaks across layers that are not assessed.
        gaps = np.flatnonzero(sheet["top_m"] - sheet["bottom_m"].shift() > 0.01)
        words = Text("as it stands", "現況") if name == AS_IS else Text(name, name)
        figures = f"P_L {sheet['pl'].sum():.1f}, {sheet['settlement_cm'].sum():.0f} cm"
        label = Text(*(f"{word} ({figures})" for word in words))
        points = (np.insert(values, gaps, np.nan) for values in (fl, depth_m))
        series.append(Series(label, next(points), next(points), "line_points"))
    series.append(Series("", [1, 1], [0, DEPTH_LIMIT_M], "dashed", "#999999"))
    return Chart(
        Text(f"F_L at {pga_gal:.0f} Gal{ending.en}", f"{pga_gal:.0f} Gal での FL 値{ending.ja}"),
        Axis(
            Text("F_L from the logged values (2 or more is shown at 2)", "FL 値（2 以上は 2）"),
            limits=(0, _LARGEST_FL_SHOWN + 0.05),
        ),
        Axis(Text("Depth (m)", "深度 (m)"), limits=(DEPTH_LIMIT_M, 0)),
        series,
    )


def _fragility_chart(curves: pd.DataFrame, failure_pl: int) -> Chart:
    """The paper's Fig. 5."""
    rising = curves.loc[curves["probability"].between(0.01, 0.95), "level"]
    top_gal = float(np.clip(1.1 * rising.max(), 300, 1500)) if len(rising) else 600
    return Chart(
        Text("Probability of liquefaction, by code", "基準別の液状化確率"),
        Axis(Text("PGA (Gal)", "地表最大加速度 (Gal)"), limits=(0, top_gal)),
        Axis(
            Text(f"Probability of P_L ≥ {failure_pl}", f"PL 値 {failure_pl} 以上の確率"),
            limits=(0, 1.02),
        ),
        [
            Series(code, curve["level"], curve["probability"])
            for code, curve in curves.groupby("code", sort=False)
        ],
    )


def _risk_chart(curves: pd.DataFrame) -> Chart:
    shown = curves[curves["annual_probability"] >= RAREST_SHOWN]
    return Chart(
        Text("Risk curve of mean loss, by code", "基準別のリスクカーブ（平均損失）"),
        LOSS_AXIS,
        EXCEEDANCE_AXIS,
        [
            Series(code, curve["mean_loss_yen"], curve["annual_probability"])
            for code, curve in shown.groupby("code", sort=False)
        ],
    )


def _loss_chart(asset: AssetResult, every_code: pd.DataFrame) -> Chart:
    """The paper's Fig. 9."""
    covs = sorted({*_PAPER_COVS, float(every_code["cov"].iloc[0])})
    rows = pd.concat([every_code.assign(cov=cov) for cov in covs], ignore_index=True)
    return Chart(
        Text("Annual loss, by code and scatter", "基準・変動係数別の年間期待損失"),
        Axis(Text("Coefficient of variation", "変動係数")),
        Axis(Text("Annual loss", "年間期待損失"), yen=True),
        [
            Series(code, covs, risk["annual_loss_yen"], "line_points")
            for code, risk in annual_risk(asset, rows).groupby("code", sort=False)
        ],
    )


VIEWS = (
    View(CODES, code_table),
    View(CODE_CURVES, code_curves),
    View(DEPTHS, lambda asset: depth_table(asset.rows, asset.job, design_pga_gal(asset))),
)
KIND_VIEWS = (KindView(INDEX, index_table),)
