"""One asset's chain, from the row that it was read from to its rank."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from georisk.audit.conclusions import conclusions
from georisk.audit.steps import Step
from georisk.core.arrays import Floats
from georisk.core.language import Phrase, Text, from_catalogue
from georisk.core.measures import UNITS
from georisk.core.perils import Peril
from georisk.core.rows import AS_IS, CARRIED
from georisk.hazard.curves import exceedance_probability, return_rate
from georisk.loss.curves import YEARS_STOOD
from georisk.loss.integrate import value_at
from georisk.models.kind import AssetResult
from georisk.models.registry import KINDS
from georisk.results.basis import basis_of
from georisk.results.reader import asset_results, read_problems, read_table, with_assets
from georisk.results.stored import StoredRun
from georisk.site.conversion import BY_LEVEL, RECORDED_OVER_CONVERTED
from georisk.study.columns import register_columns
from georisk.study.joins import joined_cells
from georisk.tables.assumed import assumptions_of

_RETURN_PERIODS_YEARS = (10, 30, 100, 1000, 2500)


def explain(run: StoredRun, asset_id: str) -> list[Step]:
    """Return the steps from an asset's row of its register to its rank and its options."""
    narrowed = with_assets(run, [asset_id])
    kind, asset = next(asset_results(narrowed))
    site = _as_is(asset.table("site")).iloc[0]
    return [
        _source(run, kind, asset),
        _curve(run, narrowed, site),
        _site(site, asset.held_log_sd),
        _fragility(asset, site),
        _tree(asset),
        *conclusions(run, asset),
        _basis(run, kind),
        *_warnings(narrowed),
    ]


def _source(run: StoredRun, kind: str, asset: AssetResult) -> Step:
    row = asset.rows.iloc[0]
    names = [column.name for column in register_columns(KINDS[kind])]
    names += [name for name in row.index if name.startswith(CARRIED)]
    values = ", ".join(
        f"{name.removeprefix(CARRIED)} = {_cell_text(name, row[name])}"
        for name in names
        if name in row and pd.notna(row[name])
    )
    origin = Phrase(
        "{source_file}, row {source_row}{digest}",
        source_file=row["source_file"],
        source_row=row["source_row"],
        digest=_hash_note(run, row["source_file"]),
    )
    assumed = [
        Phrase(
            "Assumed: {column} = {value} ({source})",
            column=assumption.column,
            value=from_catalogue(assumption.value),
            source=from_catalogue(assumption.source),
        )
        for assumption in assumptions_of(row)
    ]
    return Step(
        Phrase("Asset ({kind})", kind=kind),
        [
            origin,
            *joined_cells(row),
            Phrase("As used, with defaults: {values}", values=values),
            *assumed,
        ],
    )


def _curve(run: StoredRun, narrowed: StoredRun, site: pd.Series) -> Step:
    file = site["source_file"] + _hash_note(run, site["source_file"])
    fits = read_table(run, "rainfall")
    fits = fits[fits["station"] == site["hazard_id"]]
    if len(fits) and site["source_measure"] in Peril.RAIN.measures:
        lines = list(_fitted_rain(run, fits.iloc[0], file))
    else:
        lines = list(_given_curve(narrowed, site, file))
    if pd.notna(site["station_distance_km"]):
        lines.append(
            Phrase(
                "The station is {station_distance_km:.1f} km away",
                station_distance_km=site["station_distance_km"],
            )
        )
    return Step(Phrase("Hazard curve"), lines)


def _fitted_rain(run: StoredRun, fit: pd.Series, file: str) -> Iterator[Phrase]:
    """Yield the lines on a curve that was fitted to a station's annual maxima."""
    yield Phrase(
        "{station}, last year from {file}; the table annual_maxima names each year's file",
        station=fit.station,
        file=file,
    )
    yield Phrase(
        "{distribution} fitted to {years} annual maxima: {rain_100yr_mm:.1f} mm in 100 "
        "years, SLSC {slsc:.3f}",
        distribution=fit.distribution,
        years=fit.years,
        rain_100yr_mm=fit.rain_100yr_mm,
        slsc=fit.slsc,
    )
    factor = run.manifest["settings"]["hazard"].get("day_to_24h_factor", 1)
    if factor != 1:
        yield Phrase("Raised {factor:g} times, from a calendar day to 24 hours", factor=factor)


def _given_curve(narrowed: StoredRun, site: pd.Series, file: str) -> Iterator[Phrase]:
    """Yield the lines on a curve that was read as such from a file."""
    curves = narrowed.frame("curves").set_index(["hazard_id", "measure"])
    curve = curves.loc[site["hazard_id"], site["source_measure"]]
    yield Phrase("{hazard_id}, from {file}", hazard_id=site["hazard_id"], file=file)
    yield Phrase(
        "{source_measure} from {lowest:.4g} to {highest:.4g} {unit}; {iloc:g}-year "
        "probabilities, turned into annual rates",
        source_measure=site["source_measure"],
        lowest=curve["levels"].min(),
        highest=curve["levels"].max(),
        unit=UNITS[site["source_measure"]],
        iloc=curve["years"],
    )
    if curve.get("recurring") is not None:
        yield Phrase("Sources that recur come at most once in that window")
    elif curve.get("least_rates") is not None:
        yield Phrase("Its files do not say which sources recur, so all count as Poisson")


def _site(site: pd.Series, held_log_sd: float) -> Step:
    lines: list[str] = [Phrase("The curve is not on bedrock, and is not amplified")]
    if site["source_measure"] == "pgv_bedrock":
        lines = [
            Phrase(
                "Amplification {amplification:.4g}, from {amplification_source}",
                amplification=site["amplification"],
                amplification_source=site["amplification_source"],
            )
        ]
    if pd.notna(site["pga_conversion"]):
        lines.append(
            Phrase("PGV to PGA by {pga_conversion}", pga_conversion=site["pga_conversion"])
        )
    if site["measure"] != site["source_measure"]:
        power = "" if site["exponent"] == 1 else f" ^ {site['exponent']:.4g}"
        lines.append(f"{site['measure']} = {site['scale']:.4g} × {site['source_measure']}{power}")
    if site["pga_conversion"] == BY_LEVEL:
        (weak_cm_s, weak), (strong_cm_s, strong) = RECORDED_OVER_CONVERTED.items()
        lines.append(
            Phrase(
                "That is multiplied by {weak:g} up to a surface PGV of {weak_cm_s:g} cm/s, rising "
                "to {strong:g} from {strong_cm_s:g} cm/s, to match records on soft ground",
                weak=weak,
                weak_cm_s=weak_cm_s,
                strong=strong,
                strong_cm_s=strong_cm_s,
            )
        )
    if site["pga_log_sd"]:
        lines.append(
            Phrase("PGA scatters about that, with σ(ln) {log_sd:g}", log_sd=site["pga_log_sd"])
        )
    if held_log_sd:
        lines.append(
            Phrase(
                "The levels below are that median PGA. Their chances hold its scatter, σ(ln) "
                "{log_sd:g}, and take the PGV from the hazard curve",
                log_sd=held_log_sd,
            )
        )
    return Step(Phrase("At the site"), lines)


def _fragility(asset: AssetResult, site: pd.Series) -> Step:
    periods, levels = _periods_and_levels(asset)

    def read_off(curve: Floats | pd.Series) -> Floats:
        return value_at(asset.job.levels, np.tile(curve, (len(levels), 1)), levels)

    table: dict[str, Iterable[object]] = {
        Phrase("return period"): [Phrase("{years:,.0f} y", years=years) for years in periods],
        f"{site['measure']}, {UNITS[site['measure']]}": [f"{level:.4g}" for level in levels],
    }
    _, reached = asset.reached(AS_IS)
    for state, curve in zip(asset.job.states, reached, strict=True):
        table[f"P({state})"] = [f"{p:.3g}" for p in read_off(curve)]
    at_site = _as_is(asset.table("risk_curves"))
    if YEARS_STOOD in asset.rows:
        stood = Phrase("having stood {years:g} y", years=asset.rows[YEARS_STOOD].iloc[0])
        table[stood] = [f"{p:.3g}" for p in read_off(at_site["failure_probability"])]
    table[Phrase("mean loss, yen")] = list(map(_yen, read_off(at_site["mean_loss_yen"])))
    lines = []
    if asset.table("ranking")["annual_loss_se_yen"].item() > 0:
        analysis = asset.settings["analysis"]
        samples, seed = analysis["samples"], analysis["seed"]
        lines.append(Phrase("{samples:,} samples, seed {seed}", samples=samples, seed=seed))
    return Step(Phrase("Fragility and loss"), lines, table)


def _periods_and_levels(asset: AssetResult) -> tuple[list[float], Floats]:
    """Return the usual return periods, in years, that the asset's curve spans, and their levels.

    If it spans none, return its last point alone.
    """
    hazard = asset.hazard(AS_IS)
    (last_level,), (least_rate,) = hazard.end(True)
    _, (greatest_rate,) = hazard.end(False)
    usual = sorted({*_RETURN_PERIODS_YEARS, asset.settings["analysis"]["pml_return_period"]})
    periods = [years for years in usual if least_rate <= return_rate(years) <= greatest_rate]
    if not periods:
        return [1 / float(exceedance_probability(least_rate, 1))], np.array([last_level])
    return periods, np.array([asset.level_at(years) for years in periods])


def _tree(asset: AssetResult) -> Step:
    outcomes = _as_is(asset.table("outcomes"))
    if outcomes.empty:
        return Step(Phrase("Event tree"), [Phrase("None: the loss of each sample is averaged")])
    table: dict[str, Iterable[object]] = {
        Phrase("outcome"): list(map(Text, outcomes["outcome"], outcomes["outcome_ja"])),
        Phrase("a year"): outcomes["annual_probability"].map("{:.3g}".format),
        Phrase("operator, yen"): outcomes["operator_cost_yen"].map(_yen),
        Phrase("users, yen"): outcomes["user_cost_yen"].map(_yen),
        Phrase("yen a year"): outcomes["annual_loss_yen"].map(_yen),
    }
    if outcomes["deaths"].notna().any():
        table[Phrase("deaths")] = outcomes["deaths"].map("{:.2g}".format)
    tree_file = asset.rows["event_tree"].iloc[0]
    source = tree_file if pd.notna(tree_file) else Phrase("The default")
    return Step(Phrase("Event tree"), [source], table)


def _basis(run: StoredRun, kind: str) -> Step:
    lines = [basis_of(run.manifest)]
    if left_out := KINDS[kind].extras.not_counted:
        lines.append(Phrase("Not counted: {what}", what=left_out))
    return Step(Phrase("What it rests on"), lines)


def _warnings(narrowed: StoredRun) -> list[Step]:
    messages = [problem.message for problem in read_problems(narrowed)]
    return [Step(Phrase("Warnings"), messages)] if messages else []


def _as_is(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["option"] == AS_IS]


def _hash_note(run: StoredRun, name: str) -> str:
    """Return the start of the hash of an input file, or of the archive that holds it."""
    holders = (file for file in run.inputs if f"{name}/".startswith(f"{file['path']}/"))
    return next((f" (SHA-256 {file['sha256'][:12]})" for file in holders), "")


def _cell_text(name: str, value: object) -> str:
    digits = ".12g" if name.endswith("_year") else ",.12g"
    return format(value, digits) if isinstance(value, float) else str(value)


def _yen(amount: float) -> str:
    return f"{amount:,.0f}"
