"""Shortest distances from places on the surface to ruptures."""

import numpy as np

from georisk.core.arrays import Floats
from georisk.core.mesh import surface_points


def point_distance_km(sites: Floats, epicentres: Floats, depth_km: Floats) -> Floats:
    """Return the distances [site, point] to points below `epicentres`, from `surface_points`."""
    squared = sum((sites[:, [axis]] - epicentres[:, axis]) ** 2 for axis in range(3))
    return np.asarray(np.sqrt(squared + depth_km**2))


def plane_distance_km(
    sites: Floats,
    *,
    lat: Floats,
    lon: Floats,
    top_km: Floats,
    length_km: Floats,
    width_km: Floats,
    strike_deg: Floats,
    dip_deg: Floats,
) -> Floats:
    """Return the distances [site, plane] to rectangles.

    The top edge of a rectangle runs from (lat, lon) along the strike, clockwise from north.
    It dips to the right, or to the left if the dip is over 90 degrees.
    """
    phi, lam, strike, dip = np.radians([lat, lon, strike_deg, dip_deg])
    corner = surface_points(lat, lon)
    x, y, z = (sites[:, [axis]] - corner[:, axis] for axis in range(3))
    east = y * np.cos(lam) - x * np.sin(lam)
    north = z * np.cos(phi) - (x * np.cos(lam) + y * np.sin(lam)) * np.sin(phi)

    along = east * np.sin(strike) + north * np.cos(strike)
    right = east * np.cos(strike) - north * np.sin(strike)
    down_dip = right * np.cos(dip) - top_km * np.sin(dip)
    off_plane = right * np.sin(dip) + top_km * np.cos(dip)

    past_end = along - np.clip(along, 0, length_km)
    past_edge = down_dip - np.clip(down_dip, 0, width_km)
    return np.asarray(np.sqrt(past_end**2 + past_edge**2 + off_plane**2))
