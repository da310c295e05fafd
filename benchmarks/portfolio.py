"""Time and memory of the portfolio: 5,000 assets by 2,000 events, and half of each.

Each size runs in a fresh process, which does the work of all tasks as one worker would.
"""

import multiprocessing
import threading
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import psutil
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from georisk.core.measures import LEVELS
from georisk.core.mesh import surface_points
from georisk.hazard.catalogue import TABLES, Catalogue, stacked
from georisk.scenarios import portfolio
from georisk.scenarios.event_lists import list_events
from georisk.scenarios.event_set import EventSet, Sites
from georisk.scenarios.field import correlated_field
from georisk.scenarios.response import Curves, LossSteps, on_even_grid
from georisk.scenarios.settings import ScenarioSettings

ASSETS = 5000
EVENTS = 2000
GROUPS = 20
DRAWS_PER_EVENT = 32
SETTINGS = ScenarioSettings()


def made_up_faults(count: int, generator: np.random.Generator) -> EventSet:
    """Return an event set whose faults are all within reach of all the assets."""
    names = [f"F{number}" for number in range(count)]
    faults = pd.DataFrame({"earthquake": range(count), "event": names, "rupture": names}).assign(
        source="made up",
        annual_rate=10 ** generator.uniform(-6, -4, count),
        magnitude=generator.uniform(6.3, 7.4, count),
        tectonic_type="crustal",
        lat=generator.uniform(34.2, 35.3, count),
        lon=generator.uniform(134.9, 136.1, count),
        strike_deg=generator.uniform(0, 360, count),
        depth_km=10.0,
        top_km=2.0,
        length_km=30.0,
        width_km=16.0,
        dip_deg=60.0,
    )
    # Each fault is both an earthquake and the one part of its rupture.
    catalogue = Catalogue(*map(stacked, TABLES, ([faults], [faults], [], [])))
    return EventSet(catalogue, SETTINGS)


def measure(assets: int, event_count: int) -> dict[str, float]:
    """Time the event lists and the portfolio of made-up assets with three damage states."""
    generator = np.random.default_rng(0)
    events = made_up_faults(event_count, generator)
    points = surface_points(
        generator.uniform(34.4, 35.1, assets), generator.uniform(135.1, 135.9, assets)
    )
    sites = Sites(
        points,
        log_scale=np.zeros((assets, 3)),
        exponent=np.ones((assets, 3)),
        place=np.zeros(assets, np.intp),
        has_own_list=np.zeros(assets, bool),
    )
    levels = LEVELS["pgv"]
    step_yen = np.array([1e7, 2e7, 7e7])
    medians = generator.uniform(0.6, 1.6, (assets, 1, 1)) * np.array([[60], [100], [150]])
    chance = on_even_grid(levels, ndtr(np.log(levels / medians) / 0.6))
    mean = (chance * step_yen[:, None]).sum(axis=1).astype(np.float32)
    curves = Curves(
        log_first_level=np.full(assets, np.log10(levels[0])),
        reference_yen=np.full(assets, step_yen.sum()),
        mean_yen=mean,
        pml_yen=mean,
        failure=chance[:, 2].copy(),
    )
    steps = LossSteps(
        np.arange(assets + 1) * 3,
        np.tile(step_yen, assets),
        np.concatenate(chance),
        np.zeros(assets, bool),
    )

    began = time.process_time()
    lists = list_events(events, sites, curves, np.full(assets, SETTINGS.events_per_asset))
    lists_done = time.process_time()
    field = correlated_field(points, SETTINGS.correlation_length_km)
    study = portfolio.Portfolio(
        events,
        sites,
        field,
        SETTINGS.between_event_share,
        curves.log_first_level,
        steps,
        curves.failure,
        np.arange(assets) % GROUPS,
        GROUPS,
    )
    count = DRAWS_PER_EVENT * event_count
    draws = portfolio.draw_events(
        np.arange(event_count), events.annual_rate, lists.mean_loss_yen, count, 0
    )
    parts = [
        portfolio.sample_losses(study, part, 0, task)
        for task, part in enumerate(portfolio.split_draws(draws))
    ]
    sampled, error = portfolio.annual_loss(portfolio.join_samples(parts).loss_yen[-1], draws)
    return {
        "events_cpu_s": lists_done - began,
        "portfolio_cpu_s": time.process_time() - lists_done,
        "mean_over_sum_of_assets": sampled / lists.by_source_yen.sum(),
        "relative_standard_error": error / sampled,
    }


def measure_with_memory(assets: int, events: int) -> dict[str, float]:
    peak_bytes = 0
    finished = threading.Event()

    def watch() -> None:
        nonlocal peak_bytes
        while not finished.wait(0.01):
            peak_bytes = max(peak_bytes, psutil.Process().memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    with threadpool_limits(1):
        measure(40, 10)  # compiles the kernels
        figures = measure(assets, events)
    finished.set()
    return figures | {"peak_memory_mb": peak_bytes / 1e6}


def run() -> dict[str, float]:
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        full, fewer_assets, fewer_events = pool.map(
            measure_with_memory, [ASSETS, ASSETS // 2, ASSETS], [EVENTS, EVENTS, EVENTS // 2]
        )
    seconds = full["portfolio_cpu_s"]
    return full | {
        "time_ratio_for_twice_the_assets": seconds / fewer_assets["portfolio_cpu_s"],
        "time_ratio_for_twice_the_events": seconds / fewer_events["portfolio_cpu_s"],
    }
