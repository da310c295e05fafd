"""The two sets of defaults that `[analysis] basis` chooses between. Each is also a setting."""

from typing import Any, Literal, NamedTuple

from georisk.models.bridges.inputs import FITTED_SPAN_M, BridgeSettings

Basis = Literal["papers", "observed"]
USUAL_SUBJECTS = ["amplification", "pga_conversion", "rain_distribution", "design_code"]


class Defaults(NamedTuple):
    papers: object  # each method as published; the setting's own default, too
    observed: object  # from the best evidence that there is


DEFAULTS = {
    "site.pga_conversion": Defaults("intensity", "by_level"),
    "site.pga_log_sd": Defaults(0.0, 0.45),
    "hazard.recurrence": Defaults("poisson", "by_source"),
    "piers.shear": Defaults("independent", "limited"),
    "bridges.longest_span_m": Defaults(BridgeSettings().longest_span_m, FITTED_SPAN_M),
    "bridges.span_log_sd": Defaults(0.0, 0.41),
    "buildings.classes": Defaults("published", "ordered"),
    "buildings.unsurveyed": Defaults("stock", "class"),
    "buildings.stock_is": Defaults("mean", "distribution"),
    "earthfills.breach": Defaults("share", "sliding"),
    "earthfills.core_strength": Defaults("own", "at_least_fill"),
    "liquefaction.loss_from": Defaults("index", "settlement"),
    "liquefaction.surface_median_pl": Defaults(0.0, 6.0),
    "liquefaction.code_bias": Defaults("ignored", "corrected"),
    "liquefaction.limit_margin": Defaults(0.0, 0.1),
    "slopes.uncalibrated_tank": Defaults("lower", "index"),
    "hazard.day_to_24h_factor": Defaults(1.0, 1.13),
    "slopes.strength": Defaults("yearly", "fixed"),
    "robustness.alternatives": Defaults(USUAL_SUBJECTS, [*USUAL_SUBJECTS, "recurrence"]),
}


def with_basis(study: dict[str, Any]) -> dict[str, Any]:
    """Return the keys of a study.toml, with its basis's default for each that it leaves out."""
    analysis = study.get("analysis")
    basis = analysis.get("basis") if isinstance(analysis, dict) else None
    filled = dict(study)
    for key, defaults in DEFAULTS.items():
        section, name = key.split(".")
        written = filled.get(section, {})
        if isinstance(written, dict):
            default = defaults.observed if basis == "observed" else defaults.papers
            if isinstance(default, dict) and isinstance(written.get(name), dict):
                written = written | {name: default | written[name]}
            filled[section] = {name: default} | written
    return filled
