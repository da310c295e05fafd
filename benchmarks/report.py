"""The report of 100,000 buildings: its size, the time to make it, and the time to use it.

Needs Chromium. Run as `python -m benchmarks report`.
"""

import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measure import measure, run_study
from georisk.core.mesh import mesh_codes
from georisk.example import jshis
from tests.helpers.browser import Reader, chromium

ASSETS = 100_000
STUDY = """name = "Made-up buildings"
hazard.files = ["hazard"]
assets = { buildings = "buildings.csv", options = "options.csv" }
analysis.plan_seconds = 2
"""


def write_study(folder: Path) -> None:
    """Write made-up buildings with Japanese names, and an option for each."""
    random = np.random.default_rng(0)
    lat = random.uniform(34.6, 34.9, ASSETS).round(5)
    lon = random.uniform(135.3, 135.7, ASSETS).round(5)
    routes = random.integers(1, 200, ASSETS)
    jshis.write_for_meshes(folder / "hazard", sorted({code[:8] for code in mesh_codes(lat, lon)}))
    posts_km = random.uniform(0, 90, ASSETS)
    places = zip(routes, posts_km, strict=True)
    buildings = pd.DataFrame(
        {
            "asset_id": [f"B{number:06}" for number in range(ASSETS)],
            "name": [f"府道{route}号 KP {km:.2f} 管理棟" for route, km in places],
            "group": [f"府道{route}号" for route in routes],
            "lat": lat,
            "lon": lon,
            "value_yen": random.lognormal(19, 1, ASSETS).round(),
            "is_value": random.uniform(0.25, 0.9, ASSETS).round(2),
        }
    )
    options = buildings[["asset_id"]].assign(
        option="耐震壁増設", cost_yen=(buildings["value_yen"] * 0.008).round(), is_value=1.0
    )
    buildings.to_csv(folder / "buildings.csv", index=False)
    options.to_csv(folder / "options.csv", index=False)
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def in_browser(report: Path) -> dict[str, float]:
    """Return a report's size, and how long it takes to open, sort and search in Chromium."""
    with chromium() as browser:
        start = time.perf_counter()
        reader = Reader(browser, report)
        open_seconds = time.perf_counter() - start
        page = reader.page
        figures = {
            "size_mb": report.stat().st_size / 1e6,
            "open_s": open_seconds,
            "sort_s": seconds(lambda: page.click('#ranking th[data-key="pml_yen"] button')),
            "search_s": seconds(lambda: page.fill("#search", "府道12号")),
            "open_asset_s": seconds(lambda: reader.open_asset("#summary a.asset")),
        }
    if reader.errors or reader.requests:
        raise RuntimeError([*reader.errors, *reader.requests])
    return figures


def run() -> dict[str, float]:
    with TemporaryDirectory() as scratch:
        study, out = Path(scratch), Path(scratch, "results")
        write_study(study)
        first, again = (run_study(study, out)[1]["report"]["seconds"] for _ in range(2))
        last = f"B{ASSETS - 1:06}"
        request = measure("-m", "georisk_flows", "report", out, study / "one.html", last)
        figures = {"make_s": first, "make_unchanged_s": again, "on_request_s": request.seconds}
        return figures | in_browser(out / "latest/report.html")
