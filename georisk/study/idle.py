"""Warn of each column, setting and file that was given, and yet can move no result."""

from collections.abc import Iterable, Iterator

import pandas as pd
from pydantic import BaseModel

from georisk.core.language import Message, Phrase
from georisk.core.perils import Peril
from georisk.core.problems import IDLE_SETTING, Problems
from georisk.core.rows import AS_IS
from georisk.models.kind import AssetKind, Idle
from georisk.models.registry import KINDS
from georisk.study.columns import register_columns
from georisk.study.load import KindStudy, Study
from georisk.tables.assumed import assumed_in

_OF_EVERY_KIND = (
    Idle(lambda rows: rows["arv"].notna(), Phrase("beside arv"), ("avs30_m_s", "landform")),
    Idle(lambda rows: rows["avs30_m_s"].notna(), Phrase("beside avs30_m_s"), ("landform",)),
    Idle(lambda rows: rows["landform"].isna(), Phrase("without landform"), ("landform_table",)),
)


def warn_of_idle_cells(
    kind: AssetKind, rows: pd.DataFrame, study: KindStudy, problems: Problems
) -> None:
    """A cell that only an option of its asset needs is not idle; nor is a mere default."""
    defaults = {column.name: column.default for column in register_columns(kind)}
    for idle in (*_OF_EVERY_KIND, *kind.extras.idle):
        applies = all(getattr(study.settings, key) == value for key, value in idle.under.items())
        if not applies or not (where := idle.where(rows)).any():
            continue
        message = Message("no-effect", "has no effect {because}", because=idle.because)
        for name in idle.columns:
            if (given := where & rows[name].notna() & (rows[name] != defaults[name])).any():
                given &= where.groupby(rows["asset_id"]).transform("all") & (
                    rows["option"] == AS_IS
                )
                problems.warn_at(rows[given & ~assumed_in(rows, name)], name, message)
        for key in _changed(study.settings, study.defaults, idle.settings) if where.all() else ():
            problems.warn(message, study.file_name, column=f"{kind.name}.{key}")


def idle_settings(
    study: Study, locations: pd.DataFrame, has_earthquakes: bool, stations: pd.Series
) -> Problems:
    """Those of the study as a whole. `stations` are those whose rain was fitted."""
    settings, problems = study.settings, Problems()
    defaults = settings.defaults()

    def changed(section: str, names: Iterable[str] | None = None) -> list[str]:
        own = _changed(getattr(settings, section), getattr(defaults, section), names)
        return [f"{section}.{key}" for key in own]

    held = [KINDS[kind.kind] for kind in study.kinds()]
    used_inputs = {key for kind in held for key in kind.extras.inputs}
    keys = []
    for kind in KINDS.values():
        if kind not in held:
            keys += changed(kind.name)
            keys += [rule.key() for rule in settings.standard_options if rule.kind == kind.name]
            spare = (key for key in kind.extras.inputs if key not in used_inputs)
            keys += [f"assets.{key}" for key in spare if settings.sources(key)]
    converted = ((locations["measure"] == "pga") & (locations["source_measure"] != "pga")).any()
    by_ratio = (
        settings.site.pga_conversion == "ratio"
        or "pga_conversion" in settings.robustness.alternatives
    )
    for section, names, used in (
        ("site", ["amplification"], has_earthquakes or locations["avs30_m_s"].notna().any()),
        ("site", ["pga_conversion", "pga_log_sd"], has_earthquakes or converted),
        ("site", ["pga_per_pgv"], has_earthquakes or (converted and by_ratio)),
        (
            "hazard",
            ["rain_distribution", "day_to_24h_factor"],
            locations["hazard_id"].isin(stations).any(),
        ),
        ("hazard", ["rain_multiplier"], locations["measure"].isin(Peril.RAIN.measures).any()),
        ("scenarios", None, has_earthquakes),
    ):
        if not used and len(locations):
            keys += changed(section, names)
    for key in keys:
        problems.warn(
            IDLE_SETTING,
            study.file_name,
            column=key,
        )
    budget = settings.analysis.budget()
    because = Phrase("without {setting}", setting="annual_budget_yen")
    message = Message("no-effect", "has no effect {because}", because=because)
    for name, limits in (("programme_years", budget.yearly_yen), ("plan_for", budget.limits)):
        for key in () if len(limits) else changed("analysis", [name]):
            problems.warn(message, study.file_name, column=key)
    return problems


def _changed(section: BaseModel, default: BaseModel, keys: Iterable[str] | None) -> Iterator[str]:
    """Of these keys, or of all: those that differ from their default."""
    keys = type(section).model_fields if keys is None else keys
    return (key for key in keys if getattr(section, key) != getattr(default, key))
