"""Each station's annual maxima, from the JMA's pages of past weather (過去の気象データ検索)."""

import re
from contextlib import suppress
from datetime import timedelta
from functools import partial

import pandas as pd

from georisk.acquire.job import API_FOLDER, BULK_FOLDER, Job, as_files
from georisk.acquire.service import Expected, FetchError, Service
from georisk.core.language import Phrase
from georisk.core.problems import Problems, some_names
from georisk.hazard.jma.page import read_page
from georisk.hazard.rain.nearest import stations_for
from georisk.hazard.rain.stations import lookup_key
from georisk.tables.text import decode

_FOLDER = "jma-annual"
_OF_A_PAGE = Expected(holds=timedelta(days=180), web_page=True)  # each year adds one row
_POINT = re.compile(r"viewPoint\('([as])','(\d+)','([^']+)'([^)]*)\)")
_STILL_RUNNING = "'9999'"  # as the year in which it ended
_OKINAWA = 91  # whose four districts share one page


def fetch_past_rain(job: Job, service: Service, rows: pd.DataFrame) -> None:
    """For the station that each row names or is nearest to, unless the study has its record."""
    hazard = job.hazard(API_FOLDER, BULK_FOLDER, _FOLDER)
    listed, base = hazard["rain_stations"], job.settings.past_rain_url.rstrip("/")
    labels = stations_for(rows, hazard | {"rainfall": listed}, Problems())["station"]
    wanted = listed[listed["station"].isin(set(labels) - set(hazard["rainfall"]["station"]))]
    unlisted = []
    for number, name in wanted[wanted["number"] != ""][["number", "name"]].to_numpy():
        area = min(int(number[:2]), _OKINAWA)
        with suppress(FetchError):
            # These pages number the stations in their own way, which only the area's map tells.
            url = f"{base}/select/prefecture.php?prec_no={area}"
            if not (point := service.require(url, _points, _OF_A_PAGE).get(lookup_key(name))):
                unlisted.append(name)
                continue
            url = f"{base}/view/annually_{point[0]}.php?prec_no={area}&block_no={point[1]}"
            page = service.require(url, partial(_annual_page, name), _OF_A_PAGE)
            job.write(f"{_FOLDER}/{number}.html", page, service.outcome)
    if unlisted:
        service.outcome.warnings.append(
            Phrase("the JMA's pages of past weather lack {names}", names=some_names(unlisted))
        )


def _points(body: bytes) -> dict[str, tuple[str, str]]:
    """The type and block number of each station, by name."""
    found = _POINT.findall(decode(body, "the page"))
    if not found:
        raise ValueError("it lists no station")
    found.sort(key=lambda point: _STILL_RUNNING in point[3])
    return {lookup_key(name): (kind, block) for kind, block, name, _ in found}


def _annual_page(name: str, body: bytes) -> bytes:
    with as_files("annual.html", body) as (file,):
        names = {station for rows in read_page(file).rain for station in rows["station"]}
    if set(map(lookup_key, names)) != {lookup_key(name)}:
        raise ValueError(f"it is not the rain of {name}")
    return body
