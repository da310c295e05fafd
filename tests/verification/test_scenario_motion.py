"""Ground motion and distance against published values and plain geometry."""

import math

import numpy as np
import pytest
from pyproj import Geod

from georisk.core.mesh import surface_points
from georisk.hazard.catalogue import Catalogue
from georisk.scenarios import si_midorikawa
from georisk.scenarios.event_set import EventSet, Sites
from georisk.scenarios.geometry import plane_distance_km
from georisk.scenarios.settings import ScenarioSettings
from tests.helpers.jshis import ACTIVITY, GRID, SHAPE, activity_text, grid_text, read, shape_text

LAT, LON = 35.0, 135.0


def moved(east_km, north_km):
    """Latitude and longitude by pyproj's geodesics, independently of our projection."""
    azimuth, metres = (
        math.degrees(math.atan2(east_km, north_km)),
        1000 * math.hypot(east_km, north_km),
    )
    lon, lat, _ = Geod(ellps="GRS80").fwd(LON, LAT, azimuth, metres)
    return lat, lon


def event_set(folder, files):
    tables, _ = read(folder, files)
    return EventSet(Catalogue(*(tables[name] for name in Catalogue._fields)), ScenarioSettings())


def on_bedrock(*places):
    count = len(places)
    points = surface_points(*np.transpose(places))
    own = np.zeros(count, bool)
    return Sites(points, np.zeros((count, 3)), np.ones((count, 3)), np.zeros(count, int), own)


def test_si_and_midorikawa_1999_worked_value():
    """Crustal, Mw 7, depth 10 km, distance 20 km."""
    assert si_midorikawa.pgv_vs600(7.0, 10.0, 20.0, 0.0) == pytest.approx(20.31, abs=0.005)


def test_magnitude_cap_and_scatter_of_the_national_maps():
    assert si_midorikawa.pgv_vs600(9.0, 20, 80, -0.02) == si_midorikawa.pgv_vs600(
        8.3, 20, 80, -0.02
    )
    distances = np.array([0, 20, math.sqrt(20 * 30), 30, 200])
    assert si_midorikawa.crustal_sigma(distances) == pytest.approx([0.23, 0.23, 0.215, 0.2, 0.2])
    assert si_midorikawa.subduction_sigma(np.array([5, 37.5, 90])) == pytest.approx(
        [0.2, 0.175, 0.15]
    )


@pytest.mark.parametrize(
    ("strike", "dip", "east", "north", "expected"),
    [
        (0, 90, 0, 20, 3),  # above the top edge
        (0, 90, 4, 20, 5),  # beside it
        (0, 90, -12, 44, 13),  # past the end: 12, 4 and 3
        (0, 45, 10, 20, 13 / math.sqrt(2)),  # on the hanging wall, square to the plane
        (0, 45, -4, 20, 5),  # on the footwall, to the top edge
        (0, 135, -10, 20, 13 / math.sqrt(2)),  # a dip over 90 degrees is to the left
        (90, 45, 20, -10, 13 / math.sqrt(2)),  # striking east, it dips south
        (0, 30, 60, 20, math.hypot(60 - 20 * math.cos(math.pi / 6), 13)),  # to the bottom edge
        (180, 90, 0, 150, math.hypot(150, 3)),
    ],
)
def test_distance_to_a_plane_40_by_20_km_with_its_top_at_3_km(strike, dip, east, north, expected):
    plane = {"lat": LAT, "lon": LON, "top_km": 3, "length_km": 40, "width_km": 20}
    plane |= {"strike_deg": strike, "dip_deg": dip}
    site = on_bedrock(moved(east, north)).points
    distance = plane_distance_km(site, **{name: np.array([value]) for name, value in plane.items()})
    # Flat ground differs from the geodesic by (d / R)^2 / 6: 0.01 % at 150 km.
    assert distance.item() == pytest.approx(expected, rel=2e-4)


def test_the_worked_value_comes_from_fault_tables_on_vs_400(tmp_path):
    """The nearer of two planes, 2 to 18 km deep, lies 20 km from the site."""
    planes = [(*moved(-50, 0), 2, 40, 16, 0, 90), (LAT, LON, 2, 40, 16, 0, 90)]
    mj = (7.0 - 1.08) / 0.78
    events = event_set(
        tmp_path,
        {
            ACTIVITY: activity_text(("F1", "POI", 0.01, "Mw"), ("F2", "POI", 0.01, "Mj")),
            SHAPE: shape_text(("F1", -7.0, *planes), ("F2", mj, *planes)),
        },
    )
    shaking = events.shaking(on_bedrock(moved(math.sqrt(396), 10), moved(201, 10)), np.arange(2))
    assert 10 ** shaking.log_median[0] / 1.41 == pytest.approx([20.31, 20.31], abs=0.005)
    assert np.isnan(shaking.log_median[1]).all()


def test_distance_to_a_cloud_is_to_its_nearest_point_in_depth(tmp_path):
    points = [(*moved(0, 0), 50), (*moved(30, 0), 16), (*moved(80, 0), 5)]
    lines = "".join(f"{n},0,0,{lon},{lat},{depth}\n" for n, (lat, lon, depth) in enumerate(points))
    files = {
        "P-Y2024-PRM-ACT_AVR_PME_MTTL.csv": activity_text(("ANNKI", "BPT", 0.6, "x")),
        "P-Y2024-PRM-SHP_TYPE2_PLE_ANNKI.csv": f"PLE_ANNKI, 1\nANNKI,-8.8,20.0,3,x\n{lines}",
    }
    shaking = event_set(tmp_path, files).shaking(on_bedrock((LAT, LON)), np.arange(1))
    assert shaking.distance_km.item() == pytest.approx(34, rel=1e-5)


def test_a_background_point_follows_gutenberg_and_richter(tmp_path):
    events = event_set(tmp_path, {GRID: grid_text((LAT, LON, 0.01))})
    step = 2.3 / len(events.events)
    above = 10 ** (-0.9 * (events.events["magnitude"].to_numpy() - step / 2 - 5))
    floor = 10 ** (-0.9 * 2.3)
    assert events.annual_rate[::-1].cumsum()[::-1] == pytest.approx(
        0.01 * (above - floor) / (1 - floor)
    )
    shaking = events.shaking(on_bedrock(moved(4, 0)), np.arange(1))
    assert shaking.distance_km.item() == pytest.approx(5, rel=1e-5)
