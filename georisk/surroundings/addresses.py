"""Find the town of an address in a gazetteer, whose point is about a kilometre from its sites."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from georisk.core.problems import Problems
from georisk.tables.columns import Column
from georisk.tables.directions import check_keys
from georisk.tables.files import SourceFile
from georisk.tables.table import checked_table, read_cells
from georisk.tables.text import plain


def _part(name: str, doc: str, *aliases: str) -> Column:
    return Column(name, doc, "text", aliases=aliases)


def _coordinate(name: str, header: str, most: float) -> Column:
    aliases = (header, f"{header}(代表点)")
    return Column(name, "of its point", "degrees", required=True, at_most=most, aliases=aliases)


TOWN_COLUMNS = (
    _part("prefecture", "such as 香川県", "都道府県名", "都道府県"),
    replace(
        _part("municipality", "with any county or ward", "市区町村名", "市区町村"), required=True
    ),
    replace(
        _part("town", "大字 or 町丁目", "大字町丁目名", "大字・丁目名", "町丁目名"), required=True
    ),
    _part("koaza", "a part of the town", "小字・通称名", "小字名", "小字"),
    _coordinate("lat", "緯度", 90),
    _coordinate("lon", "経度", 180),
)
_LEAST_SHARE = 0.8  # of a list's addresses that one municipality must have, to be taken for theirs
_VARIANTS = str.maketrans(
    "ヶがガヵの之廐廏髙﨑嵜澤邊邉檜龍籠嶋濱舘冨國廣櫻藪條",
    "ケケケケノノ厩厩高崎崎沢辺辺桧竜篭島浜館富国広桜薮条",
)
_DIGITS = {digit: value for value, digit in enumerate("一二三四五六七八九", 1)}
_COUNTED = re.compile("([二三四五六七八九]?十)?[一二三四五六七八九]?(?=丁目|条|号|線|地割|番町|区)")
_NOISE = re.compile(r"\s|^〒?\d{3}-\d{4}|\(大字なし\)|[大小]?字")
_PREFECTURE = re.compile("^(東京都|北海道|京都府|大阪府|[^市区町村郡]{2,3}県)")
_WARD = re.compile(r"^\D{1,4}区")
_CHOME = re.compile(r"\d+丁目$")
_NUMBER_THEN_DASH = re.compile(r"(\d+)[-‐−ー―ノ]")

Municipality = tuple[str, str]  # its prefecture, and its own name


class Town(NamedTuple):
    """The point that stands for a town."""

    lat: float
    lon: float


class Found(NamedTuple):
    """The towns of one list's addresses."""

    towns: dict[str, Town]  # by address; one that is in no town, or in several, is missing
    municipality: str  # that was taken for the addresses that name none, or ""


def address_key(text: str) -> str:
    """Return one spelling for the many ways in which an address is written."""
    text = _NOISE.sub("", plain(text)).translate(_VARIANTS)
    return _COUNTED.sub(_in_digits, text)


def _in_digits(numeral: re.Match[str]) -> str:
    tens, ten, ones = numeral[0].rpartition("十")
    number = 10 * _DIGITS.get(tens, 1) * bool(ten) + _DIGITS.get(ones, 0)
    return str(number) if number else ""


class Gazetteer:
    """The towns of some municipalities, each with one point. Municipalities have none."""

    def __init__(self, files: Sequence[SourceFile], problems: Problems) -> None:
        tables = problems.each(lambda file: _read_towns(file, problems), files)
        self._points: dict[str, dict[Municipality, Town]] = defaultdict(dict)
        self._named: dict[str, set[Municipality]] = defaultdict(set)
        if tables:
            self._add(pd.concat(tables, ignore_index=True))

    def _add(self, towns: pd.DataFrame) -> None:
        texts = ["prefecture", "municipality", "town", "koaza"]
        towns = towns.fillna(dict.fromkeys(texts, ""))
        for name in ("town", "koaza"):
            keys = {text: address_key(text) for text in towns[name].unique().tolist()}
            towns[name] = towns[name].map(keys).astype("str")
        has_koaza = towns["koaza"] != ""
        # A town with no point of its own lies amid its parts. The more exact come later, and win.
        for of_names in (
            towns.assign(town=towns["town"].str.replace(_CHOME.pattern, "", regex=True)),
            towns[towns["town"].str.contains(_CHOME.pattern)],
            towns[~has_koaza],
            towns[has_koaza].assign(town=towns["town"] + towns["koaza"]),
        ):
            points = of_names.groupby(texts[:3], as_index=False, sort=False)[["lat", "lon"]].mean()
            columns = (points[name].tolist() for name in points)
            for prefecture, municipality, town, lat, lon in zip(*columns, strict=True):
                self._points[town][prefecture, municipality] = Town(lat, lon)
        self._points.pop("", None)
        for prefecture, municipality in towns[texts[:2]].drop_duplicates().to_numpy().tolist():
            for name in _spellings(address_key(municipality)):
                self._named[name].add((prefecture, municipality))

    def find(self, addresses: Iterable[str]) -> Found:
        """Return the towns of one list's addresses.

        Those that name no municipality are taken to be in one, if it alone has nearly all of them.
        """
        towns: dict[str, Town] = {}
        unnamed: dict[str, dict[Municipality, Town]] = {}
        for address in addresses:
            whole_key = address_key(address)
            key = _PREFECTURE.sub("", whole_key)
            prefecture = whole_key.removesuffix(key)
            candidates = self._under_municipality(prefecture, key)
            if len(candidates) == 1:
                (towns[address],) = candidates.values()
            elif not candidates and not _names_a_city(key):
                unnamed[address] = _within(prefecture, self._towns_starting(key))
        counts = Counter(municipality for found in unnamed.values() for municipality in found)
        most = max(counts.values(), default=0)
        leaders = [municipality for municipality, count in counts.items() if count == most]
        if len(leaders) != 1 or most < _LEAST_SHARE * len(unnamed):
            return Found(towns, "")
        (best,) = leaders
        towns |= {address: found[best] for address, found in unnamed.items() if best in found}
        return Found(towns, "".join(best))

    def _under_municipality(self, prefecture: str, key: str) -> dict[Municipality, Town]:
        """Return the towns that an address may be in, if it starts with a municipality."""
        for length in range(len(key), 0, -1):
            if municipalities := self._named.get(key[:length]):
                rest = key[length:]
                if len(municipalities) > 1:  # a city of wards, which may have been redrawn since
                    rest = _WARD.sub("", rest)
                towns = _within(prefecture, self._towns_starting(rest))
                if found := {name: towns[name] for name in municipalities & towns.keys()}:
                    return found
        return {}

    def _towns_starting(self, key: str) -> dict[Municipality, Town]:
        """Return for each municipality the longest of its towns with which an address starts."""
        spellings = {key, _NUMBER_THEN_DASH.sub(r"\1丁目", key, count=1)}  # 朝日町2-10 is in 2丁目
        starts = sorted(
            {
                text[:end]
                for text in spellings
                for end in range(len(text) + 1)
                if text[end : end + 1] != "区"
            },
            key=len,
        )
        return {
            municipality: point
            for start in starts
            for municipality, point in self._points.get(start, {}).items()
        }


def _within(prefecture: str, towns: dict[Municipality, Town]) -> dict[Municipality, Town]:
    """Return the towns that may be in a prefecture. An address or a gazetteer may name none."""
    if not prefecture:
        return towns
    return {name: town for name, town in towns.items() if address_key(name[0]) in ("", prefecture)}


def _names_a_city(key: str) -> bool:
    """Return whether an address starts with a city or county, be it in the gazetteer or not."""
    return re.match(r"\D{1,6}[市郡](?![場町]\d|\d|$)", key) is not None


def _spellings(municipality: str) -> Iterator[str]:
    """Yield a municipality's name, and what is left of it without its county, city or ward."""
    yield municipality
    if parts := re.fullmatch("(.+?郡)(.+[町村])|(.+市)(.+区)", municipality):
        yield from filter(None, parts.groups()[1:])


def _read_towns(file: SourceFile, problems: Problems) -> pd.DataFrame:
    """Return a gazetteer's rows. It may list towns whose point it does not know."""
    check_keys(file.source, TOWN_COLUMNS, file.name)
    cells = read_cells(file, TOWN_COLUMNS, problems, check_spelling=False)
    columns = [replace(column, required=False) for column in TOWN_COLUMNS]
    table = checked_table(cells, columns, file.name, problems)
    usable = table[~table["invalid"]].dropna(subset=["municipality", "lat", "lon"])
    return usable[[column.name for column in TOWN_COLUMNS]]
