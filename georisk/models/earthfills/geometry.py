"""A section cut into vertical strips of stacked trapezoids, which makes every look-up exact."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from georisk.core.arrays import Floats, Indices
from georisk.core.language import Message, Text
from georisk.models.earthfills.section import Section, SectionError, Soil

Face = Literal["upstream", "downstream"]
FACE_NAMES = {"upstream": Text("upstream", "上流側"), "downstream": Text("downstream", "下流側")}

# Coordinates closer than this are one point: charts are rounded to about a millimetre.
TOUCHING_M = 2e-3


@dataclass(frozen=True)
class Geometry:
    """`left[i, k]` and `right[i, k]` are the heights of boundary k at the two sides of strip i.

    `soil[i, k]` lies between boundaries k and k + 1. Short stacks repeat their top boundary.
    """

    x: Floats
    left: Floats
    right: Floats
    soil: Indices
    names: tuple[str, ...]
    soils: tuple[Soil, ...]

    @cached_property
    def ground(self) -> Floats:
        return np.append(self.left[:, -1], self.right[-1, -1])

    @cached_property
    def base_m(self) -> float:
        return float(self.left[0, 0])

    @cached_property
    def top_m(self) -> float:
        return float(self.ground.max())

    @cached_property
    def crest(self) -> tuple[float, float]:
        """The x of the crest's upstream and downstream edges."""
        highest = self.x[self.ground > self.top_m - TOUCHING_M]
        return float(highest[0]), float(highest[-1])

    def toe(self, face: Face) -> float:
        """The x where the face first reaches its lowest ground; the crest's edge if it has none."""
        side = self.x <= self.crest[0] if face == "upstream" else self.x >= self.crest[1]
        ground = self.ground[side]
        lowest = self.x[side][ground < ground.min() + TOUCHING_M]
        return float(lowest[-1] if face == "upstream" else lowest[0])

    @cached_property
    def faces(self) -> list[Face]:
        both: tuple[Face, Face] = ("upstream", "downstream")
        return [face for face, edge in zip(both, self.crest, strict=True) if self.toe(face) != edge]

    def ground_at(self, x: Floats | float) -> Floats:
        return np.asarray(np.interp(x, self.x, self.ground))

    def soil_values(self, name: str) -> Floats:
        """One property of each soil, NaN where it is not given."""
        return np.array([getattr(soil, name) for soil in self.soils], dtype=float)

    def probe(self, x: Floats, z: Floats) -> tuple[Indices, Floats]:
        """The soil at each point, and the weight of the soil above it in kPa."""
        from georisk.models.earthfills.kernels import probe_strips

        soil, overburden = np.empty(x.shape, dtype=np.intp), np.empty(x.shape)
        strips = self.x, self.left, self.right, self.soil, self.soil_values("unit_weight_kn_m3")
        points = x.astype(np.float64, copy=False).ravel(), z.astype(np.float64, copy=False).ravel()
        probe_strips(*strips, *points, soil.ravel(), overburden.ravel())
        return soil, overburden


def _edges(section: Section) -> tuple[Floats, Floats, Indices]:
    """The start, end and zone of every edge."""
    outlines = [np.array(zone.points) for zone in section.zones]
    ends = [np.roll(outline, -1, axis=0) for outline in outlines]
    zone = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
    return np.concatenate(outlines), np.concatenate(ends), zone


def _strip_sides(start: Floats, end: Floats, zone: Indices) -> Floats:
    """The x of every corner and every crossing of two edges."""

    def cross(a: Floats, b: Floats) -> Floats:
        return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]

    run, offset = end - start, start[None] - start[:, None]
    turn = cross(run[:, None], run[None])
    turn[np.abs(turn) < 1e-9] = np.inf
    along = cross(offset, run[None]) / turn
    within = (along > 1e-9) & (along < 1 - 1e-9)
    first, second = np.nonzero(within & within.T)
    crossings = start[first, 0] + along[first, second] * run[first, 0]
    for index in np.flatnonzero(zone[first] == zone[second])[:1]:
        raise SectionError(
            Message(
                "zone-crosses-itself",
                "the outline of zone {zone} crosses itself at x = {x:.2f}; list its points in "
                "order around it",
                zone=zone[first[index]] + 1,
                x=crossings[index],
            )
        )
    x = np.sort(np.concatenate([start[:, 0], crossings]))
    return np.asarray(x[np.append(True, np.diff(x) > TOUCHING_M)])


def _stack(sides: Floats, start: Floats, end: Floats, zone: Indices) -> tuple[Floats, list[int]]:
    """The boundaries [k, side] in one strip from the bottom up, and the zone between each pair."""
    middle = sides.mean()
    spans = (start[:, 0] < middle) != (end[:, 0] < middle)
    run = (end - start)[spans]
    heights = start[spans, 1:] + (sides - start[spans, :1]) * run[:, 1:] / run[:, :1]
    order = np.argsort(heights.sum(axis=1), kind="stable")
    heights, zones = heights[order], zone[spans][order].tolist()
    inside: set[int] = set()
    boundaries, filling = list(heights[:1]), list[int]()
    for upper, crossed in zip(heights[1:], zones, strict=False):
        inside ^= {crossed}
        if (upper - boundaries[-1]).max() <= TOUCHING_M:
            continue
        if not inside:
            raise SectionError(
                Message(
                    "section-hole",
                    "no zone fills x = {x:.2f}, z = {z:.2f}; let neighbouring zones share their "
                    "points or overlap",
                    x=middle,
                    z=(upper + boundaries[-1]).mean() / 2,
                )
            )
        if filling and filling[-1] == max(inside):
            boundaries[-1] = upper
        else:
            boundaries.append(upper)
            filling.append(max(inside))
    if not filling:
        raise SectionError(
            Message(
                "section-split",
                "there is no soil at x = {x:.2f}; the zones must form one body",
                x=middle,
            )
        )
    return np.maximum.accumulate(boundaries), filling


@lru_cache(maxsize=16)
def geometry_of(section: Section) -> Geometry:
    """Raises SectionError unless the zones form one body with a slope, on a level base."""
    for number, listed in enumerate(section.zones, 1):
        if listed.material not in section.materials:
            raise SectionError(
                Message(
                    "zone-material-unknown",
                    'zone {number} is of "{material}", which is not among the materials '
                    "({materials})",
                    number=number,
                    material=listed.material,
                    materials=", ".join(section.materials),
                )
            )
    names = tuple(dict.fromkeys(listed.material for listed in section.zones))
    soil_of_zone = np.array([names.index(listed.material) for listed in section.zones])
    start, end, zone = _edges(section)
    x = _strip_sides(start, end, zone)
    if len(x) < 2:
        raise SectionError(Message("section-no-width", "the zones have no width"))
    stacks = [_stack(x[i : i + 2], start, end, zone) for i in range(len(x) - 1)]
    layers = np.arange(max(len(heights) for heights, _ in stacks))
    bounds = np.array([heights.take(layers, axis=0, mode="clip") for heights, _ in stacks])
    zones = np.array([np.take(filling, layers[:-1], mode="clip") for _, filling in stacks])
    left, right = bounds[..., 0].copy(), bounds[..., 1].copy()
    base = bounds[:, 0].min()
    for strip in np.flatnonzero(bounds[:, 0].max(axis=1) > base + TOUCHING_M)[:1]:
        raise SectionError(
            Message(
                "section-base-uneven",
                "the bottom is not level near x = {x:.2f}; fill down to z = {base:g} with a zone "
                "of firm ground",
                x=x[strip : strip + 2].mean(),
                base=base,
            )
        )
    for strip in np.flatnonzero(np.abs(left[1:, -1] - right[:-1, -1]) > 10 * TOUCHING_M)[:1]:
        raise SectionError(
            Message(
                "section-step",
                "the ground has a vertical step at x = {x:.2f}; give it a slight batter",
                x=x[strip + 1],
            )
        )
    soils = tuple(section.materials[name] for name in names)
    return Geometry(x, left, right, soil_of_zone[zones], names, soils)
