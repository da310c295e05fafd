"""Tell which station a file means. Downloads give only names, feeds only numbers; names repeat."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from pathlib import PurePosixPath

import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import Problems
from georisk.hazard.jma.records import Station
from georisk.tables.text import plain

TIE_A_FILE = Phrase('set hazard.rain_stations = {{ "FILE" = "NUMBER" }}')


def lookup_key(text: str) -> str:
    """Return one spelling for all the ways of writing a station's name or number."""
    # A spreadsheet may have taken a station number for a quantity.
    return re.sub(r"^(\d\d),?(\d{3})(\.0)?$", r"\1\2", plain(text).casefold())


def index_of(stations: Mapping[str, Station]) -> dict[str, list[str]]:
    """Return, for each way of naming a station, the labels of all that answer to it."""
    index = defaultdict(list)
    for label, station in stations.items():
        names = (label, station.number, station.name, station.english_name)
        for key in {lookup_key(name) for name in names if name}:
            index[key].append(label)
    return dict(index)


def describe(labels: Iterable[str], stations: Mapping[str, Station]) -> str:
    """Return a list of these stations for a message, with what tells them apart."""

    def described(label: str) -> str:
        station = stations[label]
        if not station.number:
            return label
        place = "" if pd.isna(station.lat) else f"at {station.lat:.2f}, {station.lon:.2f}"
        return " ".join(filter(None, (station.number, station.name, station.area, place)))

    return "; ".join(sorted(map(described, labels)))


class Directory:
    """The known stations, each under one label: its name, with its number if the name is shared."""

    def __init__(self, stations: Iterable[Station], assigned: Mapping[str, str]) -> None:
        by_number: dict[str, Station] = {}
        for station in stations:
            earlier = by_number.get(station.number, station)
            by_number[station.number] = earlier._replace(
                area=earlier.area or station.area,
                english_name=earlier.english_name or station.english_name,
                lat=station.lat if pd.isna(earlier.lat) else earlier.lat,
                lon=station.lon if pd.isna(earlier.lon) else earlier.lon,
            )
        name_counts = Counter(station.name for station in by_number.values())
        self.stations: dict[str, Station] = {}  # by label
        for station in by_number.values():
            is_shared = name_counts[station.name] > 1
            label = f"{station.name} ({station.number})" if is_shared else station.name
            self.stations[label] = station
        self._index = index_of(self.stations)
        self._assigned = assigned  # the setting `rain_stations`: a station for each file pattern

    def labels(self, rows: pd.DataFrame, problems: Problems) -> pd.Series:
        """Return the label of each row's station, from its `station`, `area` and `source_file`."""
        groups = rows.groupby(["station", "area", "source_file"], sort=False)
        keys = list(groups.size().index)
        areas: dict[str, set[str]] = defaultdict(set)
        for name, area, _ in keys:
            areas[name] |= {area} - {""}
        labels = [
            self._label(name, area, file_name, len(areas[name]) > 1, problems)
            for name, area, file_name in keys
        ]
        return pd.Series(labels, dtype="str").take(groups.ngroup()).set_axis(rows.index)

    def _label(
        self, name: str, area: str, file_name: str, is_in_several_areas: bool, problems: Problems
    ) -> str:
        """Return the label of the station that a file means, and add that station if it is new."""
        assignments = self._assigned.items()
        matching = (station for pattern, station in assignments if matches(file_name, pattern))
        assigned = next(matching, "")
        is_unnamed = not name and not assigned
        name = name or assigned or _first_word(file_name)
        if lookup_key(name).isdecimal():
            name = lookup_key(name)
        labels = self._index.get(lookup_key(name), [])
        if is_unnamed:
            problems.warn(
                Message(
                    "station-from-file-name",
                    'names no station, so is taken to be "{station}", from the file\'s name; to '
                    "say otherwise, {remedy}",
                    station=labels[0] if len(labels) == 1 else name,
                    remedy=TIE_A_FILE,
                ),
                file_name,
            )
        if len(labels) > 1:
            of_assignment = self._index.get(lookup_key(assigned), [])
            chosen = [label for label in labels if label in of_assignment]
            in_area = [label for label in labels if _same_area(area, self.stations[label].area)]
            labels = chosen or in_area or labels
        if len(labels) == 1:
            return labels[0]
        if labels:
            problems.warn(
                Message(
                    "station-name-shared",
                    "{name} may be any of {candidates}, so no slope can use this rain; {remedy}",
                    name=name,
                    candidates=describe(labels, self.stations),
                    remedy=TIE_A_FILE,
                ),
                file_name,
            )
        label = f"{name} ({area})" if is_in_several_areas and area else name
        number = name if name.isdecimal() else ""
        self.stations.setdefault(label, Station(number, name, area))
        return label


def matches(file_name: str, pattern: str) -> bool:
    """Return whether the pattern names the file, the end of its path, or a folder that holds it."""
    pattern = pattern.replace("\\", "/").strip("/")
    return any(fnmatchcase(f"/{file_name}", f"*/{pattern}{rest}") for rest in ("", "/*"))


def _same_area(one: str, other: str) -> bool:
    """Return whether two names are of one area, as 宗谷 and 北海道 宗谷地方, or 東京 and 東京都."""
    return bool(_area_words(one) & _area_words(other))


def _area_words(area: str) -> set[str]:
    return {re.sub("(地方|(?<=..)[都府県])$", "", word) for word in area.split()}


def _first_word(file_name: str) -> str:
    stem = plain(PurePosixPath(file_name).stem)
    return re.split(r"[\s_\-(]|(?<=\D)\d", stem)[0] or stem
