"""Slip circles a second against pyslope, and the time and memory that one pond takes.

Both programs run Bishop's method at 50 slices on the ACADS 1(a) slope. pyslope runs in the Python
named by GEORISK_PEER_PYTHON; without that variable the ratios are left out.
"""

import os
import subprocess
import time
import tracemalloc
from collections.abc import Callable

import numpy as np

from georisk.core.arrays import Singles
from georisk.models.earthfills.analysis import Analysis, FaceResult
from georisk.models.earthfills.circles import Circles
from georisk.models.earthfills.inputs import EarthfillSettings
from georisk.models.earthfills.made_up_wave import made_up_wave
from georisk.models.earthfills.search import Lowest, Scores, search
from georisk.models.earthfills.section import Pond, Section, Soil, Zone, register_section
from georisk.models.earthfills.water import wet_section

SAMPLES = 1024
PYSLOPE = """
import time
from pyslope import Material, Slope
slope = Slope(height=10, angle=None, length=20)
slope.set_materials(Material(20, 19.6, 3, 15))
slope.update_analysis_options(slices=50, iterations=2000)
start = time.process_time()
slope.analyse_slope()
print(len(slope._search) / (time.process_time() - start), slope.get_min_FOS())
"""


def _cpu_seconds(work: Callable[[], object]) -> float:
    """Return the median processor time of three runs, after one that is not timed."""
    work()  # compiles
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times))


def _acads() -> dict[str, float]:
    soil = Soil(unit_weight_kn_m3=20, cohesion_kpa=3, cohesion_cov=0.3, friction_deg=19.6)
    outline = ((20, 25), (30, 25), (50, 35), (70, 35), (70, 20), (20, 20))
    slope = Section(materials={"soil": soil}, zones=(Zone(material="soil", points=outline),))
    pond = Pond(section=slope, surveyed=slope, method="bishop")
    settings = EarthfillSettings(slices=50)
    model = Analysis(pond, None, settings)
    mean = model.fields.mean()

    def safety_factors(circles: Circles, _: Singles) -> Scores:
        return Scores(model.equilibrium(circles).safety_factor(mean))

    def at_mean_strength() -> Lowest:
        return search(model.wet.shape, "upstream", settings.circles, 1.0, safety_factors)

    def random_fields() -> FaceResult:
        return Analysis(pond, None, settings).run(0, SAMPLES)[0]

    return {
        # A circle in one realization, with the time to draw fields and to choose and slice circles.
        "circles_per_s": len(random_fields().circles) * SAMPLES / _cpu_seconds(random_fields),
        # Nothing shared: every circle is new, and its safety factor is iterated.
        "new_circles_per_s": len(at_mean_strength().circles) / _cpu_seconds(at_mean_strength),
        "least_safety_factor": at_mean_strength().safety_factor,
    }


def _pond(name: str, method: str) -> dict[str, float]:
    """Return the time and the peak memory of one pond's analysis, seepage included."""
    section = register_section(Soil(unit_weight_kn_m3=18, cohesion_kpa=10), 7, 4, 2, 2, 4)
    section = section.model_copy(update={"water_level_m": 5.5})
    pond = Pond(section=section, surveyed=section, method=method)
    wave = made_up_wave() if method == "dynamic" else None

    def work() -> None:
        wet_section.cache_clear()
        Analysis(pond, wave, EarthfillSettings()).run(0, SAMPLES)

    seconds = _cpu_seconds(work)
    tracemalloc.start()
    work()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {f"{name}_s": seconds, f"{name}_arrays_mb": peak_bytes / 1e6}


def run() -> dict[str, float]:
    figures = _acads() | _pond("screening", "modified_fellenius") | _pond("dynamic", "dynamic")
    if python := os.environ.get("GEORISK_PEER_PYTHON"):
        printed = subprocess.run([python, "-c", PYSLOPE], capture_output=True, check=True).stdout
        rate, factor = map(float, printed.split()[-2:])
        figures |= {
            "pyslope_circles_per_s": rate,
            "pyslope_least_safety_factor": factor,
            "times_pyslope": figures["circles_per_s"] / rate,
            "times_pyslope_new_circles": figures["new_circles_per_s"] / rate,
        }
    return figures
