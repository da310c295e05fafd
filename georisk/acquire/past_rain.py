"""Each station's annual maxima, from the JMA's pages of past weather (過去の気象データ検索)."""

import re
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import NamedTuple

import pandas as pd

from georisk.acquire.job import API_FOLDER, BULK_FOLDER, Job, as_files
from georisk.acquire.service import FetchError, ReplyPolicy, Service
from georisk.core.language import Phrase
from georisk.core.problems import Problems, some_names
from georisk.hazard.jma.page import read_page
from georisk.hazard.rain.nearest import stations_for
from georisk.hazard.rain.stations import lookup_key
from georisk.tables.text import decode

_FOLDER = "jma-annual"
_PAGE_POLICY = ReplyPolicy(valid_for=timedelta(days=180), is_web_page=True)  # a year adds one row
# A station on an area's map: its type, its block number, its name and its other details.
_MAP_POINT = re.compile(r"viewPoint\('([as])','(\d+)','([^']+)'([^)]*)\)")
_STILL_RUNNING = "'9999'"  # among those details, as the year in which the station closed
_OKINAWA = 91  # whose four districts share one page


class _StationPage(NamedTuple):
    """What the address of a station's page is made from."""

    station_type: str
    block_number: str


def fetch_past_rain(job: Job, service: Service, rows: pd.DataFrame) -> None:
    """Fetch the maxima of each row's named or nearest station, unless the study has its record."""
    hazard = job.hazard_outside(API_FOLDER, BULK_FOLDER, _FOLDER)
    stations = hazard["rain_stations"]
    # Every listed station is a candidate here, whether or not it has a record of rain.
    chosen = stations_for(rows, hazard | {"rainfall": stations}, Problems())["station"]
    without_record = set(chosen) - set(hazard["rainfall"]["station"])
    wanted = stations[stations["station"].isin(without_record) & (stations["number"] != "")]

    base_url = job.settings.past_rain_url.rstrip("/")
    unlisted_names = []
    for number, name in wanted[["number", "name"]].to_numpy():
        area = min(int(number[:2]), _OKINAWA)
        with suppress(FetchError):
            # These pages number the stations in their own way, which only the area's map tells.
            map_url = f"{base_url}/select/prefecture.php?prec_no={area}"
            pages = service.require(map_url, _parse_area_map, _PAGE_POLICY)
            page = pages.get(lookup_key(name))
            if page is None:
                unlisted_names.append(name)
                continue
            page_url = (
                f"{base_url}/view/annually_{page.station_type}.php"
                f"?prec_no={area}&block_no={page.block_number}"
            )
            html = service.require(page_url, partial(_check_annual_page, name), _PAGE_POLICY)
            job.write(f"{_FOLDER}/{number}.html", html, service.outcome)
    if unlisted_names:
        service.outcome.warnings.append(
            Phrase("the JMA's pages of past weather lack {names}", names=some_names(unlisted_names))
        )


def _parse_area_map(body: bytes) -> dict[str, _StationPage]:
    """Return the page of each station by name. A running station outranks a closed namesake."""
    points = _MAP_POINT.findall(decode(body, "the page"))
    if not points:
        raise ValueError("it lists no station")
    pages: dict[str, _StationPage] = {}
    running_pages: dict[str, _StationPage] = {}
    for station_type, block_number, name, details in points:
        key = lookup_key(name)
        pages[key] = _StationPage(station_type, block_number)
        if _STILL_RUNNING in details:
            running_pages[key] = pages[key]
    return pages | running_pages


def _check_annual_page(name: str, body: bytes) -> bytes:
    """Return a page as it is, or raise `ValueError` unless it holds the named station's rain."""
    with as_files("annual.html", body) as (file,):
        names = {station for rows in read_page(file).rain for station in rows["station"]}
    if set(map(lookup_key, names)) != {lookup_key(name)}:
        raise ValueError(f"it is not the rain of {name}")
    return body
