"""A site's own tables and charts: its risk under every code, and its calculation sheet by depth."""

from typing import Any, NamedTuple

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
from georisk.loss.fragility import Fragility, read_fragility
from georisk.models.kind import CHOICE, AssetResult, Job, KindView, View, variant_table_name
from georisk.models.liquefaction.codes import Code, port
from georisk.models.liquefaction.codes.base import Formula, Soil, conditions_of
from georisk.models.liquefaction.fragility import DESIGN_CODE, fragility
from georisk.models.liquefaction.ground import DEPTH_LIMIT_M, Sites, Slices, cut
from georisk.models.liquefaction.settlement import settlement_shares_cm

_PAPER_COVS = (0.2, 0.5, 0.8)
_LARGEST_FL_SHOWN = 2.0
_OF_FAILURE = "of P_L reaching `liquefaction.failure_pl`, and of its showing where that counts"
_SITE = {"asset_id": (TEXT, "the site"), "code": (TEXT, "the design code")}

CODES = TableSchema(
    "liquefaction_codes",
    "Each liquefaction site as it stands, under every code",
    _SITE
    | {
        "annual_loss_yen": (NUMBER, "from K(P_L), or from settlement"),
        "annual_loss_se_yen": (NUMBER, "its standard error from sampling alone"),
        "annual_failure_probability": (NUMBER, _OF_FAILURE),
    },
)
CODE_CURVES = TableSchema(
    "liquefaction_code_curves",
    "Fragility and loss of each liquefaction site as it stands, under every code",
    _SITE
    | {
        "level": (NUMBER, "PGA in Gal"),
        "probability": (NUMBER, _OF_FAILURE),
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


class _Sheet(NamedTuple):
    """What a code gives for each slice of one site, at one PGA and without any scatter."""

    resistance: Floats
    load: Floats
    fl: Floats
    pl: Floats
    settlement_cm: Floats


def design_pga_gal(asset: AssetResult) -> float:
    """Return the PGA at the site for the return period of the PML."""
    return asset.level_at(asset.settings["analysis"]["pml_return_period"])


def under_every_code(asset: AssetResult) -> pd.DataFrame:
    """Return the site as it stands under each distinct code that can be used, its own first."""
    site = asset.rows.iloc[0]
    codes = asset.job.settings.all_codes
    names: list[str] = []
    for name in (site["code"], *codes):
        lacks_chart = isinstance(codes[name], port.PortCode) and not len(site["port_lines"])
        if not lacks_chart and all(codes[name] is not codes[other] for other in names):
            names.append(name)
    return asset.rows.iloc[[0] * len(names)].assign(code=names).reset_index(drop=True)


def annual_risk(asset: AssetResult, variants: pd.DataFrame) -> pd.DataFrame:
    """Sample variants of the site as it stands, and return the annual loss and failure of each."""
    probability, loss_yen = _failure_and_loss(asset, fragility(variants, asset.job))
    annual_yen = asset.annual_mean(loss_yen.reshape(-1, len(asset.job.levels)))
    by_scramble = annual_yen.reshape(len(variants), SCRAMBLES)
    return pd.DataFrame(
        {
            "code": variants["code"],
            "annual_loss_yen": by_scramble.mean(axis=1),
            "annual_loss_se_yen": by_scramble.std(axis=1, ddof=1) / SCRAMBLES**0.5,
            "annual_failure_probability": asset.annual_mean(probability),
        }
    )


def code_table(asset: AssetResult) -> pd.DataFrame:
    """Sample the site under every code, and return its lines of `CODES`."""
    return annual_risk(asset, under_every_code(asset))


def code_curves(asset: AssetResult) -> pd.DataFrame:
    """Sample the site under every code, and return its lines of `CODE_CURVES`."""
    variants = under_every_code(asset)
    return _curve_table(asset, variants["code"].tolist(), fragility(variants, asset.job))


def stored_code_curves(asset: AssetResult) -> pd.DataFrame:
    """Return the lines of `CODE_CURVES` that the run stored, and sample nothing.

    They are those of the site's own code, and of any that the run tried as alternatives.
    """
    tables = []
    for stored in asset.stored("fragility"):
        if len(as_is := stored.filter(stored["option"].to_numpy() == AS_IS)):
            tables.append(_curve_table(asset, [asset.rows["code"].iloc[0]], read_fragility(as_is)))
    for stored in asset.stored(variant_table_name(DESIGN_CODE)):
        tables.append(_curve_table(asset, stored[CHOICE].to_pylist(), read_fragility(stored)))
    return pd.concat(tables, ignore_index=True)


def _curve_table(asset: AssetResult, codes: list[str], by_code: Fragility) -> pd.DataFrame:
    levels = asset.job.levels
    probability, loss_yen = _failure_and_loss(asset, by_code)
    exceeded = exceedance_probability(asset.hazard(AS_IS).rates_at(levels)[0], 1)
    return pd.DataFrame(
        {
            "code": np.repeat(codes, len(levels)),
            "level": np.tile(levels, len(codes)),
            "probability": probability.ravel(),
            "mean_loss_yen": loss_yen.mean(axis=1).ravel(),
            "annual_probability": np.tile(exceeded, len(codes)),
        }
    )


def _failure_and_loss(asset: AssetResult, variants: Fragility) -> tuple[Floats, Floats]:
    """Return the chance of failure [variant, level], and the loss [variant, scramble, level]."""
    site = asset.rows.iloc[0]
    failure = asset.job.states.index(site["failure"])
    probability = variants.probability[:, :, failure].mean(axis=1, dtype=np.float64)
    return probability, np.asarray(variants.loss_ratio, dtype=np.float64) * site["value_yen"]


def depth_table(rows: pd.DataFrame, job: Job, pga_gal: float) -> pd.DataFrame:
    """Return the calculation sheet of each row, as lines of `DEPTHS`."""
    sites, tables = Sites.of(rows), []
    for position, site in enumerate(rows.itertuples()):
        code = job.settings.all_codes[site.code]
        slices = cut(sites.take(np.array([position])), code)
        columns = {
            "code": site.code,
            "option": site.option,
            "pga_gal": float(pga_gal),
            "top_m": slices.top_m,
            "bottom_m": slices.bottom_m,
            "n_value": slices.n_value,
            "fines_pct": slices.fines_pct,
            "total_stress_kpa": slices.total_kpa,
            "effective_stress_kpa": slices.effective_kpa,
            **_sheet(slices, code, site, job.settings, pga_gal)._asdict(),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def index_table(sites: pd.DataFrame, settings: Any) -> pd.DataFrame:
    """Return the table `INDEX` for these sites."""
    lines = []
    for name, rows in sites.groupby("code"):
        code = settings.all_codes[name]
        all_slices = cut(Sites.of(rows), code)
        starts = all_slices.starts(len(rows))
        for position, site in enumerate(rows.itertuples()):
            slices = all_slices.between(starts[position], starts[position + 1])
            for pga_gal in settings.index_pga_gal:
                sheet = _sheet(slices, code, site, settings, pga_gal)
                lines.append((site.asset_id, pga_gal, sheet.pl.sum(), sheet.settlement_cm.sum()))
    return pd.DataFrame(lines, columns=list(INDEX.columns))


def _sheet(slices: Slices, code: Code, site: Any, settings: Any, pga_gal: float) -> _Sheet:
    if isinstance(code, port.PortCode):
        chart = port.PortChart.unpacked(site.port_lines)
        equivalent_n = port.equivalent_n(
            slices.n_value, slices.fines_pct, slices.plasticity_index, slices.tested_kpa
        )
        equivalent_gal = pga_gal * slices.load
        resistance = load = np.full(len(equivalent_n), np.nan)
        fl = np.array(list(map(chart.safety_factor, equivalent_n, equivalent_gal)))
        # A chart may stop at F_L = 1, but ground settles up to 2.
        settling_fl = chart.critical_gal(equivalent_n) / equivalent_gal
    else:
        log_d50 = np.log10(slices.d50_mm)
        if isinstance(code, Formula):
            conditions = conditions_of(site, settings)
            soils = map(
                Soil, slices.n_value, slices.fines_pct, slices.d50_mm, log_d50, slices.tested_kpa
            )
            resistance = np.array([code.resistance(soil, conditions) for soil in soils])
        else:
            resistance = code.resistances(
                slices.n_value, slices.fines_pct, log_d50, slices.tested_kpa
            )
        load = slices.load * pga_gal / GRAVITY_GAL
        fl = settling_fl = np.maximum(resistance, 0) / load
    settlement_cm = settlement_shares_cm(slices, settling_fl, settings.hammer_energy_pct)
    return _Sheet(resistance, load, fl, np.maximum(1 - fl, 0) * slices.weight, settlement_cm)


def stored_charts(asset: AssetResult) -> list[Chart]:
    """Return the charts of a site's page, with the curves that the run stored."""
    return _depth_and_code_charts(asset, stored_code_curves(asset), design_pga_gal(asset))


def charts(asset: AssetResult, pga_gal: float) -> list[Chart]:
    """Sample a site under every code and several scatters, and return all its charts."""
    return [*_depth_and_code_charts(asset, code_curves(asset), pga_gal), _loss_chart(asset)]


def _depth_and_code_charts(asset: AssetResult, curves: pd.DataFrame, pga_gal: float) -> list[Chart]:
    every_code = under_every_code(asset)
    candidates = [
        _depth_chart(asset, asset.rows, "option", pga_gal, Text("", "")),
        _depth_chart(asset, every_code, "code", pga_gal, Text(", by code", "（基準別）")),
        _fragility_chart(asset, curves),
        _risk_chart(curves),
    ]
    return [chart for chart in candidates if chart]


def _depth_chart(
    asset: AssetResult, rows: pd.DataFrame, line_column: str, pga_gal: float, ending: Text
) -> Chart | None:
    """Return F_L by depth with a line for each of `rows`, or None if nothing is assessed."""
    table = depth_table(rows, asset.job, pga_gal)
    if table.empty:
        return None
    series = []
    for name, sheet in table.groupby(line_column, sort=False):
        depth_m = ((sheet["top_m"] + sheet["bottom_m"]) / 2).to_numpy()
        fl = sheet["fl"].clip(upper=_LARGEST_FL_SHOWN).to_numpy()
        # The line breaks across layers that are not assessed.
        gaps = np.flatnonzero(sheet["top_m"] - sheet["bottom_m"].shift() > 0.01)
        words = Text("as it stands", "現況") if name == AS_IS else Text(name, name)
        figures = f"P_L {sheet['pl'].sum():.1f}, {sheet['settlement_cm'].sum():.0f} cm"
        label = Text(*(f"{word} ({figures})" for word in words))
        fl = np.insert(fl, gaps, np.nan)
        depth_m = np.insert(depth_m, gaps, np.nan)
        series.append(Series(label, fl, depth_m, "line_points"))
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


def _fragility_chart(asset: AssetResult, curves: pd.DataFrame) -> Chart:
    """Return the chance of failure by PGA under each code, as in the paper's Fig. 5."""
    failure_pl = asset.job.settings.failure_pl
    title = Text(f"Probability of P_L ≥ {failure_pl}", f"PL 値 {failure_pl} 以上の確率")
    nearly_all = 0.95
    if asset.job.settings.surface_median_pl and asset.rows.iloc[0].get("settles_on"):
        title = Text(
            f"Probability of P_L ≥ {failure_pl}, with signs at the surface",
            f"PL 値 {failure_pl} 以上で地表に現れる確率",
        )
        nearly_all *= curves.groupby("code")["probability"].max().min()
    rising = curves.loc[curves["probability"].between(0.01, nearly_all), "level"]
    top_gal = float(np.clip(1.1 * rising.max(), 300, 1500)) if len(rising) else 600
    return Chart(
        Text("Probability of liquefaction, by code", "基準別の液状化確率"),
        Axis(Text("PGA (Gal)", "地表最大加速度 (Gal)"), limits=(0, top_gal)),
        Axis(title, limits=(0, 1.02)),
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


def _loss_chart(asset: AssetResult) -> Chart:
    """Return the annual loss by code and scatter, as in the paper's Fig. 9."""
    every_code = under_every_code(asset)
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
