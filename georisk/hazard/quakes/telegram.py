"""The JMA's XML telegrams on earthquakes. Their stations have names, but no positions."""

import math
import re
from collections.abc import Callable
from datetime import datetime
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
    root = read_document(file, f"{{{NAMESPACE}}}Report", Phrase("a JMA telegram"))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if (title := text_of(root, "Control/Title")) not in _KINDS:
        raise InputError.at(
            Message(
                "telegram-other-kind",
                'is a telegram of the kind "{title:.60}", which tells nothing of shaking',
                title=title,
            ),
            file.name,
        )
    needed: dict[str, Callable[[str], object]] = {
        "Control/Status": _NATURES.get,
        "Head/InfoType": _CANCELS.get,
        "Head/EventID": lambda text: text or None,
        # A cancellation keeps the serial of what it cancels, so only this puts telegrams in order.
        "Control/DateTime": _time,
    }
    for path, read in needed.items():
        if read(text := text_of(root, path)) is None:
            message = Message("telegram-field-invalid", 'cannot be "{text:.60}"', text=text)
            raise InputError.at(message, file.name, column=path)
    report = Report(
        text_of(root, "Head/EventID"),
        _KINDS[title],
        _time(text_of(root, "Control/DateTime")),
        text_of(root, "Head/Serial"),
        _NATURES[text_of(root, "Control/Status")],
        _CANCELS[text_of(root, "Head/InfoType")],
        text_of(root, "Body/Earthquake/Hypocenter/Area/Name"),
        _time(text_of(root, "Body/Earthquake/OriginTime")),
        _source(root),
        _readings(root, file.name, problems),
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
                lat, lon = (math.trunc(x / 100) + math.fmod(x, 100) / 60 for x in (lat, lon))
            depth_km = abs(int(parts[3])) / 1000 if parts[3] else math.nan
            source = source._replace(lat=lat, lon=lon, depth_km=depth_km)
    return source


def _readings(root: Element, file: str, problems: Problems) -> pd.DataFrame:
    stations = [(text_of(e, "Name"), text_of(e, "Int")) for e in root.iter("IntensityStation")]
    intervals = {text: class_interval(text) for text in {text for _, text in stations}}
    if unread := [f"{name} ({text})" for name, text in stations if not intervals[text]]:
        problems.warn(
            Message(
                "telegram-intensity-unknown",
                "{count:,} station(s) give no class of intensity, and are not used: {stations}",
                count=len(unread),
                stations=some_names(unread, 3),
            ),
            file,
        )
    read = [(name, *interval) for name, text in stations if (interval := intervals[text])]
    names, low, high = zip(*read, strict=True) if read else ((), (), ())
    return readings_of(names, intensity_low=low, intensity_high=high)
