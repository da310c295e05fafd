"""Warn of each column, setting and file that was given, and yet can move no result."""

from collections.abc import Iterable, Iterator
from operator import attrgetter

import pandas as pd
from pydantic import BaseModel

from georisk.core.language import Message, Phrase
from georisk.core.perils import Peril
from georisk.core.problems import IDLE_SETTING, Problems
from georisk.core.rows import AS_IS, is_in
from georisk.models.kind import AssetKind, Idle
from georisk.models.registry import KINDS
from georisk.study.columns import register_columns
from georisk.study.load import KindStudy, Study
from georisk.study.settings import CommonSettings
from georisk.tables.assumed import assumed_in

_OF_EVERY_KIND = (
    Idle(lambda rows: rows["arv"].notna(), Phrase("beside arv"), ("avs30_m_s", "landform")),
    Idle(lambda rows: rows["avs30_m_s"].notna(), Phrase("beside avs30_m_s"), ("landform",)),
    Idle(lambda rows: rows["landform"].isna(), Phrase("without landform"), ("landform_table",)),
)


def warn_of_idle_cells(
    kind: AssetKind, rows: pd.DataFrame, study: KindStudy, problems: Problems
) -> None:
    """Warn of a kind's cells and settings that have no effect.

    A default is never idle, and nor is a cell that an option of its asset needs.
    """
    defaults = {column.name: column.default for column in register_columns(kind)}
    for idle in (*_OF_EVERY_KIND, *kind.extras.idle):
        if any(getattr(study.settings, key) != value for key, value in idle.under.items()):
            continue
        is_idle = idle.where(rows)
        if not is_idle.any():
            continue
        message = Message("no-effect", "has no effect {because}", because=idle.because)
        for name in idle.columns:
            filled = is_idle & rows[name].notna() & (rows[name] != defaults[name])
            if filled.any():
                in_all_options = is_idle.groupby(rows["asset_id"]).transform("all")
                filled &= in_all_options & (rows["option"] == AS_IS) & ~assumed_in(rows, name)
                problems.warn_at(rows[filled], name, message)
        if is_idle.all():
            for key in _changed(study.settings, study.defaults, idle.settings):
                problems.warn(message, study.file_name, column=f"{kind.name}.{key}")


def idle_settings(
    study: Study, locations: pd.DataFrame, has_earthquakes: bool, stations: pd.Series
) -> Problems:
    """Return a warning for each setting of the whole study that has no effect.

    `stations` are those whose rain was fitted.
    """
    settings = study.settings
    defaults = settings.defaults()

    def changed(section: str, names: Iterable[str] | None = None) -> list[str]:
        keys = _changed(getattr(settings, section), getattr(defaults, section), names)
        return [f"{section}.{key}" for key in keys]

    present_kinds = [KINDS[kind.kind] for kind in study.kinds()]
    used_inputs = {key for kind in present_kinds for key in kind.extras.inputs}
    keys = []
    for kind in KINDS.values():
        if kind not in present_kinds:
            keys += changed(kind.name)
            keys += [rule.key() for rule in settings.standard_options if rule.kind == kind.name]
            unused_inputs = (key for key in kind.extras.inputs if key not in used_inputs)
            keys += [f"assets.{key}" for key in unused_inputs if settings.sources(key)]
    if len(locations) and (locations["source_measure"] != "pga").all():
        for kind in present_kinds:
            keys += changed(kind.name, kind.extras.pgv_settings)
    if len(locations):
        for section, names in _unused_hazard_keys(settings, locations, has_earthquakes, stations):
            keys += changed(section, names)
    problems = Problems()
    for key in keys:
        problems.warn(IDLE_SETTING, study.file_name, column=key)
    if settings.analysis.annual_budget_yen is None:
        because = Phrase("without {setting}", setting="annual_budget_yen")
        message = Message("no-effect", "has no effect {because}", because=because)
        for key in changed("analysis", ["programme_years"]):
            problems.warn(message, study.file_name, column=key)
    return problems


def _unused_hazard_keys(
    settings: CommonSettings, locations: pd.DataFrame, has_earthquakes: bool, stations: pd.Series
) -> Iterator[tuple[str, list[str] | None]]:
    """Yield each section with the keys in it that no location needs. None stands for all."""
    converts = ((locations["measure"] == "pga") & (locations["source_measure"] != "pga")).any()
    by_ratio = (
        settings.site.pga_conversion == "ratio"
        or "pga_conversion" in settings.robustness.alternatives
    )
    if not has_earthquakes:
        if locations["avs30_m_s"].isna().all():
            yield "site", ["amplification"]
        if not converts:
            yield "site", ["pga_conversion", "pga_log_sd"]
        if not (converts and by_ratio):
            yield "site", ["pga_per_pgv"]
    if not is_in(locations["hazard_id"], stations).any():
        yield "hazard", ["rain_distribution", "day_to_24h_factor"]
    if not locations["measure"].isin(Peril.RAIN.measures).any():
        yield "hazard", ["rain_multiplier"]
    if not has_earthquakes:
        yield "scenarios", None


def _changed(section: BaseModel, default: BaseModel, keys: Iterable[str] | None) -> Iterator[str]:
    """Return those of these keys, or of all, that differ from their default."""
    keys = type(section).model_fields if keys is None else keys
    return (key for key in keys if attrgetter(key)(section) != attrgetter(key)(default))
