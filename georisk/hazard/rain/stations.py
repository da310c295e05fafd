"""Which station a file means. Downloads give only names, feeds only numbers, and names repeat."""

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
    # A spreadsheet may have taken a station number for a quantity.
    return re.sub(r"^(\d\d),?(\d{3})(\.0)?$", r"\1\2", plain(text).casefold())


def index_of(stations: Mapping[str, Station]) -> dict[str, list[str]]:
    """From each way of naming a station to the labels of all that answer to it."""
    index = defaultdict(list)
    for label, station in stations.items():
        names = (label, station.number, station.name, station.english_name)
        for key in {lookup_key(name) for name in names if name}:
            index[key].append(label)
    return dict(index)


def describe(labels: Iterable[str], stations: Mapping[str, Station]) -> str:
    """The candidates for a shared name, for a message."""

    def described(label: str) -> str:
        station = stations[label]
        if not station.number:
            return label
        place = "" if pd.isna(station.lat) else f"at {station.lat:.2f}, {station.lon:.2f}"
        return " ".join(filter(None, (station.number, station.name, station.area, place)))

    return "; ".join(sorted(map(described, labels)))


class Directory:
    """Gives each station one label: its name, with its number where the name is shared."""

    def __init__(self, listed: Iterable[Station], assigned: Mapping[str, str]) -> None:
        by_number: dict[str, Station] = {}
        for station in listed:
            known = by_number.get(station.number, station)
            by_number[station.number] = known._replace(
                area=known.area or station.area,
                english_name=known.english_name or station.english_name,
                lat=station.lat if pd.isna(known.lat) else known.lat,
                lon=station.lon if pd.isna(known.lon) else known.lon,
            )
        sharing = Counter(station.name for station in by_number.values())
        self.stations = {
            s.name if sharing[s.name] == 1 else f"{s.name} ({s.number})": s
            for s in by_number.values()
        }
        self._index = index_of(self.stations)
        self._assigned = assigned

    def labels(self, rows: pd.DataFrame, problems: Problems) -> pd.Series:
        """The station of each row, from its `station`, `area` and `source_file`."""
        groups = rows.groupby(["station", "area", "source_file"], sort=False)
        keys = list(groups.size().index)
        areas: dict[str, set[str]] = defaultdict(set)
        for name, area, _ in keys:
            areas[name] |= {area} - {""}
        labels = [
            self._label(name, area, file, len(areas[name]) > 1, problems)
            for name, area, file in keys
        ]
        return pd.Series(labels, dtype="str").take(groups.ngroup()).set_axis(rows.index)

    def _label(self, name: str, area: str, file: str, by_area: bool, problems: Problems) -> str:
        assigned = next((to for glob, to in self._assigned.items() if matches(file, glob)), "")
        unnamed = not name and not assigned
        name = name or assigned or _first_word(file)
        if lookup_key(name).isdecimal():
            name = lookup_key(name)
        labels = self._index.get(lookup_key(name), [])
        if unnamed:
            problems.warn(
                Message(
                    "station-from-file-name",
                    'names no station, so is taken to be "{station}", from the file\'s name; to '
                    "say otherwise, {remedy}",
                    station=labels[0] if len(labels) == 1 else name,
                    remedy=TIE_A_FILE,
                ),
                file,
            )
        if len(labels) > 1:
            chosen = [s for s in labels if s in self._index.get(lookup_key(assigned), [])]
            in_area = [s for s in labels if area and _same_area(area, self.stations[s].area)]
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
                file,
            )
        label = f"{name} ({area})" if by_area and area else name
        number = name if name.isdecimal() else ""
        self.stations.setdefault(label, Station(number, name, area))
        return label


def matches(file: str, pattern: str) -> bool:
    """Whether the pattern names the file, the end of its path, or a folder that holds it."""
    pattern = pattern.replace("\\", "/").strip("/")
    return any(fnmatchcase(f"/{file}", f"*/{pattern}{rest}") for rest in ("", "/*"))


def _same_area(one: str, other: str) -> bool:
    """The master says 宗谷 and 東京 where other files say 北海道 宗谷地方 and 東京都."""
    ones, others = (
        {re.sub("(地方|(?<=..)[都府県])$", "", w) for w in a.split()} for a in (one, other)
    )
    return bool(ones & others)


def _first_word(file: str) -> str:
    stem = plain(PurePosixPath(file).stem)
    return re.split(r"[\s_\-(]|(?<=\D)\d", stem)[0] or stem
