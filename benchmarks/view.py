"""The dashboard on the made-up region: one reader, then twenty through three publishes."""

import json
import random
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import httpx
import numpy as np
import pandas as pd
import psutil

import georisk
from benchmarks.made_up_region import write_hazard, write_region
from benchmarks.measure import run_study
from benchmarks.report import seconds
from georisk.report.study_content import listed_assets
from georisk.results.reader import open_stored
from georisk.view.listing import Filter, Listing
from tests.helpers.browser import Reader, chromium
from tests.helpers.view import columns_of, unpacked

CLIENTS = 20
PUBLISHES = 3
ROUNDS = 5


def run() -> dict[str, float]:
    with TemporaryDirectory() as scratch:
        study, out = Path(scratch), Path(scratch, "results")
        write_region(study, 1)
        run_study(study, out)
        return of_results(study, out)


def of_results(study: Path, out: Path) -> dict[str, float]:
    """Start the dashboard on a study's results, and return all of its figures."""
    command = [sys.executable, "-u", "-m", "georisk_flows", "view", str(out), "--port", "0"]
    began = time.perf_counter()
    with psutil.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as server:
        try:
            address = server.stdout.readline().split()[-1]
            figures = {"start_s": time.perf_counter() - began} | one_reader(address, out)
            figures |= many_readers(address, study, out)
            figures["server_gb"] = server.memory_info().rss / 1e9
        finally:
            server.terminate()
    return figures | a_million(out)


def one_reader(address: str, out: Path) -> dict[str, float]:
    """Time pages in Chromium until all is drawn, with other assets and budgets in each round."""
    ranking = georisk.open_results(out).table("ranking")
    timed = []
    with chromium() as browser:
        for number in range(ROUNDS):
            began = time.perf_counter()
            reader = Reader(browser, address)
            timed.append(("first_screen", time.perf_counter() - began))
            timed.append(("plan", seconds(partial(_try_budget, reader, f"{10 + 7 * number}億"))))
            for asset_id in ranking.groupby("kind").sample(random_state=number)["asset_id"]:
                timed.append(("asset", seconds(partial(_open, reader, asset_id))))
            if reader.errors or reader.requests:
                raise RuntimeError([*reader.errors, *reader.requests])
            reader.page.close()
    table = pd.DataFrame(timed).groupby(0)[1].agg(["median", "max"]).stack()
    return {f"{name}_{which}_s": value for (name, which), value in table.items()}


def _try_budget(reader: Reader, budget: str) -> None:
    reader.page.fill("#budget_yen", budget)
    reader.page.keyboard.press("Enter")
    _wait(reader, "document.getElementById('lines')")


def _open(reader: Reader, asset_id: str) -> None:
    reader.page.evaluate("id => { location.hash = 'asset=' + id }", asset_id)
    _wait(reader, f"'ready' in document.body.dataset && asset.textContent.includes('{asset_id}')")


def _wait(reader: Reader, condition: str) -> None:
    """Wait for a condition in the page. Playwright's own waiting looks only twice a second."""
    turn = "if (n > 3000) throw 'late'; await new Promise((go) => setTimeout(go, 10))"
    reader.page.evaluate(f"async () => {{ for (let n = 0; !({condition}); n++) {{ {turn} }} }}")


def many_readers(address: str, study: Path, out: Path) -> dict[str, float]:
    """Publish new runs under many readers, and count the visits that mixed two runs."""
    stopped = threading.Event()
    with ThreadPoolExecutor(CLIENTS) as pool:
        readers = [pool.submit(_read_on, address, stopped) for _ in range(CLIENTS)]
        try:
            for number in range(PUBLISHES):
                write_hazard(study, 1, stronger=1.1 + number / 10)
                run_study(study, out)
            time.sleep(20)
        finally:
            stopped.set()
    visits = pd.DataFrame([visit for reader in readers for visit in reader.result()])
    mixed = 0
    for run_id, seen in visits.groupby("run"):
        ranking = georisk.open_results(out, run_id).table("ranking")
        loss_yen = ranking.set_index("asset_id")["annual_loss_yen"]
        totals_yen = seen[["summary_yen", "table_yen"]]
        is_sound = np.isclose(totals_yen, loss_yen.sum(), rtol=1e-5).all(axis=1)
        is_sound &= np.isclose(seen["asset_yen"], loss_yen[seen["asset_id"]], rtol=1e-5)
        mixed += int((~is_sound).sum())
    return {
        "visits": len(visits),
        "runs_seen": visits["run"].nunique(),
        "visits_mixed": mixed,
        "visit_median_s": visits["seconds"].median(),
    }


def _read_on(address: str, stopped: threading.Event) -> list[dict[str, object]]:
    """Visit the dashboard until stopped, and return what each visit saw. An error ends it all."""
    visits = []
    with httpx.Client(base_url=address, timeout=120, trust_env=False) as client:

        def ask(path: str, **query: object) -> dict:
            reply = client.get(f"api/{path}", params=query).raise_for_status().json()
            if "problem" in reply:
                raise RuntimeError(json.dumps(reply))
            return reply

        while not stopped.wait(random.uniform(2, 10)):
            began = time.perf_counter()
            run_id = ask("status")["run_id"]
            summary = unpacked(ask("blocks", run=run_id)["study"])
            rows = ask("rows", run=run_id, first=random.randrange(90_000))
            asset_id = columns_of(rows["assets"])["asset_id"][0]
            lines = columns_of(ask("asset", run=run_id, asset=asset_id)["assets"])
            visits.append(
                {
                    "run": run_id,
                    "summary_yen": summary["annual_loss_yen"],
                    "table_yen": rows["loss_yen"],
                    "asset_id": asset_id,
                    "asset_yen": lines.set_index("asset_id")["annual_loss_yen"][asset_id],
                    "seconds": time.perf_counter() - began,
                }
            )
    return visits


def a_million(out: Path) -> dict[str, float]:
    """Time the server's own work on ten copies of the region's ranking, asking nothing twice."""
    assets = listed_assets(open_stored(out), georisk.open_results(out).table("ranking"))
    copies = [assets.assign(asset_id=assets["asset_id"] + f"-{n}") for n in range(10)]
    listing = Listing(pd.concat(copies, ignore_index=True))
    requests = {
        "search": [(Filter(f"route 1{n}"), "rank") for n in range(3)],
        "filter": [(Filter(group=f"route 2{n}"), "rank") for n in range(3)],
        "sort": [(Filter(), key) for key in ("pml_yen", "name", "annual_loss_high_yen")],
    }
    figures = {}
    for name, queries in requests.items():
        times = [seconds(partial(listing.page, wanted, key, True, 0)) for wanted, key in queries]
        figures[f"million_{name}_s"] = median(times)
    return figures
