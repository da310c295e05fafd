"""From a made-up telegram of 2,400 stations to the written list: as a command, and under serve."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.made_up_region import COUNTS, write_region
from benchmarks.measure import measure, run_study
from georisk.example import quake

ROUNDS = 5
# The sizes below count only the assets that earthquakes damage.
_SEISMIC_ASSETS = sum(COUNTS.values()) - COUNTS["slopes"]


def run() -> dict[str, float]:
    figures = {}
    with TemporaryDirectory() as scratch:
        drill = Path(scratch, "drill")
        quake.write(drill, 2400, reach_degrees=3)
        for assets in (5_000, 100_000):
            study = Path(scratch, str(assets))
            write_region(study, assets / _SEISMIC_ASSETS)
            refresh_s = run_study(study, study / "results")[0].seconds
            timed = as_command(study, drill) | under_serve(study, drill)
            timed["command_over_run"] = timed["command_s"] / refresh_s
            figures |= {f"{assets}_{name}": value for name, value in timed.items()}
    return figures


def as_command(study: Path, drill: Path) -> dict[str, float]:
    """Time `georisk now` on the drill's files, from the start of its process."""
    files = [part for path in sorted(drill.iterdir()) for part in ("--quake", path)]
    rounds = [measure("-m", "georisk_flows", "now", study, *files) for _ in range(ROUNDS)]
    seconds = [usage.seconds for usage in rounds]
    return {
        "command_s": median(seconds),
        "command_slowest_s": max(seconds),
        "command_peak_gb": max(usage.peak_gb for usage in rounds),
    }


def under_serve(study: Path, drill: Path) -> dict[str, float]:
    """Time the wait from dropping a telegram until the manifest has its estimate."""
    manifest = study / "results/now/manifest.json"
    telegram = (drill / "made_up_VXSE53.xml").read_bytes()
    (study / "observations").mkdir(exist_ok=True)
    written_ns = manifest.stat().st_mtime_ns
    seconds = []
    command = [sys.executable, "-m", "georisk_flows", "serve", str(study), "--port", "0"]
    home = {"GEORISK_HOME": str(study / "home")}
    with subprocess.Popen(command, env=os.environ | home, stdout=subprocess.DEVNULL) as server:
        try:
            while manifest.stat().st_mtime_ns == written_ns and server.poll() is None:
                time.sleep(0.1)
            time.sleep(15)  # an earthquake finds a server that has been up for a while
            for serial in range(2, 2 + ROUNDS):
                later = telegram.replace(b"<Serial>1", b"<Serial>%d" % serial)
                (study / f"observations/{serial}.xml").write_bytes(later)
                began = time.perf_counter()
                while _serial(manifest) != str(serial) and server.poll() is None:
                    time.sleep(0.02)
                seconds.append(time.perf_counter() - began)
                time.sleep(2)
            if server.poll() is not None:
                raise RuntimeError(f"serve ended with status {server.returncode}")
        finally:
            server.terminate()
    return {"served_s": median(seconds), "served_slowest_s": max(seconds)}


def _serial(manifest: Path) -> str:
    return str(json.loads(manifest.read_bytes())["events"][0]["serial"])
