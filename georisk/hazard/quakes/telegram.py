"""The JMA's XML telegrams on earthquakes. Their stations have names, but no positions."""

import math
import re
from collections.abc import Callable
from datetime import datetime
from functools import cache
from xml.etree.ElementTree import Element

import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problems, some_names
from georisk.hazard.quakes import reports
from georisk.hazard.quakes.intensity import class_interval
from georisk.hazard.quakes.reports import Nature, QuakeFile, Report, Source, readings_of
from georisk.tables.files import SourceFile
from georisk.tables.xml import number_of, read_document, text_of

NAMESPACE = "http://xml.kishou.go.jp/jmaxml1/"
_KINDS = {
    "震源・震度に関する情報": reports.INTENSITIES,
    "震度速報": reports.REGIONS,
    "震源に関する情報": reports.HYPOCENTRE,
    "顕著な地震の震源要素更新のお知らせ": reports.REVISED_HYPOCENTRE,
}
_NATURES: dict[str, Nature] = {"通常": "real", "訓練": "training", "試験": "training"}
_CANCELS = {"発表": False, "訂正": False, "遅延": False, "取消": True}
_COORDINATE = re.compile(r"([+-]\d+(?:\.\d+)?)([+-]\d+(?:\.\d+)?)([+-]\d+)?/")


def read_telegram(file: SourceFile, problems: Problems) -> QuakeFile:
    """Return the report in a telegram, or raise `InputError` if it tells nothing of shaking."""
    root = read_document(file, f"{{{NAMESPACE}}}Report", Phrase("a JMA telegram"))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    title = text_of(root, "Control/Title")
    if title not in _KINDS:
        raise InputError.at(
            Message(
                "telegram-other-kind",
                'is a telegram of the kind "{title:.60}", which tells nothing of shaking',
                title=title,
            ),
            file.name,
        )
    required_fields: dict[str, Callable[[str], object]] = {
        "Control/Status": _NATURES.get,
        "Head/InfoType": _CANCELS.get,
        "Head/EventID": lambda text: text or None,
        # A cancellation keeps the serial of what it cancels, so only this puts telegrams in order.
        "Control/DateTime": _time,
    }
    for path, parse in required_fields.items():
        text = text_of(root, path)
        if parse(text) is None:
            message = Message("telegram-field-invalid", 'cannot be "{text:.60}"', text=text)
            raise InputError.at(message, file.name, column=path)
    report = Report(
        event_id=text_of(root, "Head/EventID"),
        kind=_KINDS[title],
        issued_at=_time(text_of(root, "Control/DateTime")),
        serial=text_of(root, "Head/Serial"),
        nature=_NATURES[text_of(root, "Control/Status")],
        cancelled=_CANCELS[text_of(root, "Head/InfoType")],
        place=text_of(root, "Body/Earthquake/Hypocenter/Area/Name"),
        origin_at=_time(text_of(root, "Body/Earthquake/OriginTime")),
        source=_source(root),
        readings=_readings(root, file.name, problems),
    )
    return QuakeFile((report,))


def _time(text: str) -> datetime | None:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        return None
    return time if time.tzinfo else None


def _source(root: Element) -> Source:
    source = Source(magnitude=number_of(root, "Body/Earthquake/Magnitude"))
    # Where there are two, the second is the finer, in degrees and minutes.
    for element in root.iterfind("Body/Earthquake/Hypocenter/Area/Coordinate"):
        if parts := _COORDINATE.fullmatch((element.text or "").strip()):
            lat, lon = float(parts[1]), float(parts[2])
            if "度分" in element.get("type", ""):
                lat, lon = _in_degrees(lat), _in_degrees(lon)
            depth_km = abs(int(parts[3])) / 1000 if parts[3] else math.nan
            source = source._replace(lat=lat, lon=lon, depth_km=depth_km)
    return source


def _in_degrees(degrees_and_minutes: float) -> float:
    """Return the angle that is written as DDDMM.M."""
    return math.trunc(degrees_and_minutes / 100) + math.fmod(degrees_and_minutes, 100) / 60


def _readings(root: Element, file_name: str, problems: Problems) -> pd.DataFrame:
    """Return the interval of intensity at each station, and warn of those that give none."""
    interval_of = cache(class_interval)  # thousands of stations share a few classes
    names, lows, highs, unreadable = [], [], [], []
    for station in root.iter("IntensityStation"):
        name, text = text_of(station, "Name"), text_of(station, "Int")
        if interval := interval_of(text):
            names.append(name)
            lows.append(interval[0])
            highs.append(interval[1])
        else:
            unreadable.append(f"{name} ({text})")
    if unreadable:
        message = Message(
            "telegram-intensity-unknown",
            "{count:,} station(s) give no class of intensity, and are not used: {stations}",
            count=len(unreadable),
            stations=some_names(unreadable, 3),
        )
        problems.warn(message, file_name)
    return readings_of(names, intensity_low=lows, intensity_high=highs)
