"""One asset's chain, from the row that it was read from to its rank."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from georisk.core.measures import UNITS
from georisk.core.rows import AS_IS, CARRIED
from georisk.hazard.curves import exceedance_probability
from georisk.loss.integrate import value_at
from georisk.loss.risk import return_rate
from georisk.models.kind import AssetResult
from georisk.models.registry import KINDS
from georisk.results.reader import asset_results, read_table, with_assets
from georisk.results.stored import StoredRun
from georisk.study.columns import register_columns
from georisk.tables.assumed import assumptions_of

_RETURN_PERIODS_YEARS = (10, 30, 100, 1000, 2500)


@dataclass(frozen=True)
class Step:
    title: str
    lines: list[str]
    table: pd.DataFrame | None = None  # already as text


def explain(run: StoredRun, asset_id: str) -> list[Step]:
    narrowed = with_assets(run, [asset_id])
    kind, asset = next(asset_results(narrowed))
    site = _as_is(asset.table("site"))
    return [
        _source(run, kind, asset),
        _curve(run, narrowed, site),
        _site(site.iloc[0]),
        _fragility(asset, site.iloc[0]),
        _tree(asset),
        _risk(run, asset),
        *_options(asset),
        *_warnings(asset),
    ]


def _source(run: StoredRun, kind: str, asset: AssetResult) -> Step:
    row = asset.rows.iloc[0]
    names = [column.name for column in register_columns(KINDS[kind])]
    names += [name for name in row.index if name.startswith(CARRIED)]
    values = ", ".join(
        f"{name.removeprefix(CARRIED)} = {_plain(name, row[name])}"
        for name in names
        if name in row and pd.notna(row[name])
    )
    origin = f"{row['source_file']}, row {row['source_row']}{_hash(run, row['source_file'])}"
    assumed = [
        f"Assumed: {assumption.column} = {assumption.value} ({assumption.source})"
        for assumption in assumptions_of(row)
    ]
    return Step(f"Asset ({kind})", [origin, f"As used, with defaults: {values}", *assumed])


def _curve(run: StoredRun, narrowed: StoredRun, site: pd.DataFrame) -> Step:
    first = site.iloc[0]
    curves = read_table(narrowed, "hazard")
    curve = curves[
        (curves["hazard_id"] == first["hazard_id"]) & (curves["measure"] == first["source_measure"])
    ]
    file = f"{first['source_file']}{_hash(run, first['source_file'])}"
    fits = read_table(run, "rainfall")
    fits = fits[(fits["station"] == first["hazard_id"]) & (first["source_measure"] == "rain_daily")]
    if len(fits):
        fit = fits.iloc[0]
        lines = [
            f"{fit.station}, last year from {file}; the table annual_maxima names each year's file",
            f"{fit.distribution} fitted to {fit.years} annual maxima: {fit.rain_100yr_mm:.1f} mm "
            f"in 100 years, SLSC {fit.slsc:.3f}",
        ]
    else:
        lines = [
            f"{first['hazard_id']}, from {file}",
            f"{first['source_measure']} from {curve['level'].min():.4g} to "
            f"{curve['level'].max():.4g} {UNITS[first['source_measure']]}; "
            f"{curve['years'].iloc[0]:g}-year probabilities, turned into annual rates",
        ]
    if pd.notna(first["station_distance_km"]):
        lines.append(f"The station is {first['station_distance_km']:.1f} km away")
    return Step("Hazard curve", lines)


def _site(site: pd.Series) -> Step:
    lines = ["The curve is not on bedrock, and is not amplified"]
    if site["source_measure"] == "pgv_bedrock":
        lines = [f"Amplification {site['amplification']:.4g}, from {site['amplification_source']}"]
    if pd.notna(site["pga_conversion"]):
        lines.append(f"PGV to PGA by {site['pga_conversion']}")
    if site["measure"] != site["source_measure"]:
        power = "" if site["exponent"] == 1 else f" ^ {site['exponent']:.4g}"
        lines.append(f"{site['measure']} = {site['scale']:.4g} × {site['source_measure']}{power}")
    return Step("At the site", lines)


def _fragility(asset: AssetResult, site: pd.Series) -> Step:
    analysis, hazard = asset.settings["analysis"], asset.hazard(AS_IS)
    least, most = (hazard.end(last)[1][0] for last in (True, False))
    periods = sorted({*_RETURN_PERIODS_YEARS, analysis["pml_return_period"]})
    periods = [years for years in periods if least <= return_rate(years) <= most]
    levels = np.array([asset.level_at(years) for years in periods] or [hazard.end(True)[0][0]])
    periods = periods or [1 / float(exceedance_probability(least, 1))]

    def read_off(curve: pd.DataFrame, column: str) -> Any:
        values = np.tile(curve[column].to_numpy(), (len(levels), 1))
        return value_at(curve["level"].to_numpy(), values, levels)

    table = {
        "return period": [f"{years:,.0f} y" for years in periods],
        f"{site['measure']}, {UNITS[site['measure']]}": [f"{level:.4g}" for level in levels],
    }
    for state, curve in _as_is(asset.table("fragility")).groupby("state", sort=False):
        table[f"P({state})"] = [f"{p:.3g}" for p in read_off(curve, "probability")]
    table["mean loss, yen"] = list(
        map(_yen, read_off(_as_is(asset.table("loss")), "mean_loss_yen"))
    )
    sampled = asset.table("ranking")["annual_loss_se_yen"].item() > 0
    lines = [f"{analysis['samples']:,} samples, seed {analysis['seed']}"] if sampled else []
    return Step("Fragility and loss", lines, pd.DataFrame(table))


def _tree(asset: AssetResult) -> Step:
    outcomes, own = _as_is(asset.table("outcomes")), asset.rows["event_tree"].iloc[0]
    if outcomes.empty:
        return Step("Event tree", ["None: the loss of each sample is averaged"])
    table = {
        "outcome": outcomes["outcome"],
        "a year": outcomes["annual_probability"].map("{:.3g}".format),
        "operator, yen": outcomes["operator_cost_yen"].map(_yen),
        "users, yen": outcomes["user_cost_yen"].map(_yen),
        "yen a year": outcomes["annual_loss_yen"].map(_yen),
    }
    return Step("Event tree", [own if pd.notna(own) else "The default"], pd.DataFrame(table))


def _risk(run: StoredRun, asset: AssetResult) -> Step:
    risk, analysis = asset.table("ranking").iloc[0], asset.settings["analysis"]
    error = f" (standard error {_yen(risk['annual_loss_se_yen'])})" * bool(
        risk["annual_loss_se_yen"]
    )
    lines = [
        f"Annual loss {_yen(risk['annual_loss_yen'])} yen{error}",
        f"Failure probability {risk['annual_failure_probability']:.3g} a year, "
        f"{risk['horizon_failure_probability']:.3g} in {analysis['horizon_years']} years",
        f"At the {analysis['pml_return_period']:g}-year level: NEL {risk['nel_ratio']:.2%}, PML "
        f"{risk['pml_ratio']:.2%} of {_yen(risk['reference_yen'])} yen",
        f"Rank {risk['rank']:,} of {len(read_table(run, 'ranking')):,}",
    ]
    for firm in asset.table("robustness").itertuples():
        cause = f"; {firm.main_cause} moves its loss most" if pd.notna(firm.main_cause) else ""
        lines.append(f"Under the alternatives: {firm.best_rank:,} to {firm.worst_rank:,}{cause}")
    return Step("Risk and rank", lines)


def _options(asset: AssetResult) -> list[Step]:
    options = asset.table("options")
    table = {
        "option": options["option"],
        "cost, yen": options["cost_yen"].map(_yen),
        "yen a year": options["annual_loss_yen"].map(_yen),
        "net benefit, yen": options["net_benefit_yen"].map(_yen),
        "ratio": options["benefit_cost_ratio"].map("{:.2f}".format),
        "in the plan": np.where(options["option"].isin(asset.table("plan")["option"]), "yes", ""),
    }
    return [Step("Options", [], pd.DataFrame(table))] if len(options) else []


def _warnings(asset: AssetResult) -> list[Step]:
    messages = asset.table("problems")["message"].tolist()
    return [Step("Warnings", messages)] if messages else []


def _as_is(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["option"] == AS_IS]


def _hash(run: StoredRun, name: str) -> str:
    """Of the file, or of the archive that holds it."""
    holders = (f for f in run.manifest["inputs"] if f"{name}/".startswith(f"{f['path']}/"))
    return next((f" (SHA-256 {file['sha256'][:12]})" for file in holders), "")


def _plain(name: str, value: object) -> str:
    digits = ".12g" if name.endswith("_year") else ",.12g"
    return format(value, digits) if isinstance(value, float) else str(value)


def _yen(amount: float) -> str:
    return f"{amount:,.0f}"
