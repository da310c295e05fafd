"""A year of hourly refreshes on a simulated clock, with seeded outages, bad files and restarts.

Each refresh starts from the disk alone, as a served one does in its own process.
"""

import hashlib
import random
from collections import Counter
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import groupby
from unittest import mock
from zoneinfo import ZoneInfo

import pytest
import time_machine

import georisk
from georisk.audit.verify import verify
from georisk.store.folder import Folder
from georisk_tasks import stages
from tests.helpers.studies import building, power_law, write_csv, write_study
from tests.helpers.unattended import QUICK, refresh, serving, told

pytestmark = pytest.mark.long

START, HOURS = datetime(2025, 1, 1, 0, 40, tzinfo=ZoneInfo("Asia/Tokyo")), 365 * 24
MONTH = 30 * 24
SETTLED = 4 * MONTH  # by when the daily runs have reached their age
RAINY = range(160 * 24, 174 * 24)  # while the study has a slope, whose rain is new every hour
SLOPE = {
    "asset_id": "S", "lat": 34.71, "lon": 135.51, "angle_deg": 30, "soil_depth_m": 1.5,
    "length_m": 30, "unit_weight_kn_m3": 18, "cohesion_kpa": 8, "cohesion_sd_kpa": 1,
    "friction_deg": 32, "tan_friction_sd": 0.04, "restore_slope_yen": 1e7,
    "restore_road_yen": 1e7, "restore_houses_yen": 1e7, "detour_road_yen": 1e7,
    "detour_houses_yen": 1e7, "vehicle_claim_yen": 1e7, "house_claim_yen": 1e7,
}  # fmt: skip
OUTAGES = [(503, b""), (404, b"<html>"), (200, b"<html>"), (403, b"")]


def schedule(seeded):
    """By hour, the fault that stands. Faults are apart, so that each alert has one cause."""
    faults, hour = {}, 30
    while hour < HOURS - 100:
        kinds = ["J-SHIS", "bad file", "cut register"] + ["JMA", "frozen"] * 3 * (hour in RAINY)
        kind, length = seeded.choice(kinds), seeded.randint(6, 20)
        if (hour in RAINY) == (hour + length + 1 in RAINY):
            faults |= dict.fromkeys(range(hour, hour + length), kind)
        hour += length + seeded.randint(5, 30 if hour + 150 in RAINY or hour in RAINY else 200)
    return faults


def test_nothing_is_lost_each_fault_is_told_once_and_the_disk_levels_off(tmp_path):
    seeded, out = random.Random(1), Folder(tmp_path / "results")
    faults, placed, level = schedule(seeded), 1, 65.0
    arrivals, sizes, alerts, counts, written = set(), [], [], Counter(), {}
    with serving() as services, time_machine.travel(START) as clock:
        for hour in range(HOURS):
            clock.move_to(now := START + timedelta(hours=hour))
            fault, begins = faults.get(hour), faults.get(hour) != faults.get(hour - 1)
            if fault != "frozen":
                services.now = now.replace(tzinfo=None, minute=10)
            if begins:
                reply = seeded.choice(OUTAGES)
                down = {"J-SHIS": {"/api": reply}, "JMA": {"/rain": (503, b"")}}
                services.down = down.get(fault, {})
                placed += fault == "J-SHIS"  # a new asset, whose curve cannot be had
            if not fault and seeded.random() < 1 / 30:
                level = seeded.uniform(60, 70)
                write_csv(
                    path := tmp_path / f"hazard/own{hour % 3}.csv",
                    power_law(f"X{hour % 3}", level_475=level),
                )
                arrivals.add(hashlib.sha256(path.read_bytes()).hexdigest())
                counts["arrivals"] += 1
            write(tmp_path, services, placed, fault, hour in RAINY)
            if seeded.random() < 1 / 50:
                services.faults = {"/hook": [500] * 3}

            # A restart cuts the refresh off, and the server asks for it again.
            if seeded.random() < 1 / 100 or (arrivals and seeded.random() < 1 / 5):
                cut = seeded.choice(["hazard", "risk", "changes", "publish_unless_suspect"])
                with (
                    mock.patch.object(stages, cut, side_effect=KeyboardInterrupt),
                    suppress(KeyboardInterrupt, georisk.InputError),
                ):
                    refresh(tmp_path)
                counts["restarts"] += 1
            try:
                manifest = georisk.open_results(out.address, refresh(tmp_path)).manifest
            except georisk.InputError:
                assert fault in ("bad file", "J-SHIS")
            else:
                arrivals -= {file["sha256"] for file in manifest["inputs"]}
                assert not arrivals
                run = out.sizes(f"runs/{manifest['run_id']}")
                written[manifest["run_id"]] = sum(run.values()) * (hour >= SETTLED)
                assert bool(out.names("held")) == (fault == "cut register")
            alerts += told(services)
            if hour % MONTH == MONTH - 1:
                sizes.append(sum(path.stat().st_size for path in tmp_path.rglob("*")))
                assert verify(out)[1] == []

    spells = Counter(fault for fault, _ in groupby(map(faults.get, range(HOURS))) if fault)
    expected = {
        "J-SHIS": spells["J-SHIS"],
        "JMA": spells["JMA"] + spells["frozen"],
        "refresh": spells["bad file"] + spells["J-SHIS"],
        "held": spells["cut register"],
    }
    print(dict(spells), dict(counts), "MB by month:", [round(size / 1e6, 1) for size in sizes])
    print(
        "runs kept:", len(out.names("runs")), "of", len(written), "MB:", sum(written.values()) / 1e6
    )
    print({name: sum(out.sizes(name).values()) for name in out.names("")})
    for subject, count in expected.items():
        begun = "held" if subject == "held" else "failure"
        assert [event for event, own in alerts if own == subject] == [begun, "recovered"] * count
    assert min(expected.values()) > 1
    # A month's size turns on how many runs its last days had, so growth is set against all written.
    assert sizes[-1] - sizes[SETTLED // MONTH - 1] < sum(written.values()) / 10


def write(folder, services, placed, fault, rainy):
    rows = [building(f"B{n}") for n in range(12)]
    rows += [building(f"P{n}", hazard_id="", lat=34 + n / 100, lon=135.5) for n in range(placed)]
    if fault == "bad file":
        rows[0]["is_value"] = "weak"
    tables = {"buildings": rows[:3] if fault == "cut register" else rows}
    toml = f"{services.toml(attempts=1)}past_rain = true\n{QUICK}fetch = true\nprune = true"
    write_study(folder, None, toml, **tables, **({"slopes": [SLOPE]} if rainy else {}))
