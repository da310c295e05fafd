"""A section cut into vertical strips of stacked trapezoids, which makes every look-up exact."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from georisk.core.arrays import Flags, Floats, Indices
from georisk.core.language import Message, Text
from georisk.models.earthfills.section import Section, SectionError, Soil, Zone

Face = Literal["upstream", "downstream"]
FACE_NAMES: dict[Face, Text] = {
    "upstream": Text("upstream", "上流側"),
    "downstream": Text("downstream", "下流側"),
}

# Coordinates closer than this are one point: charts are rounded to about a millimetre.
TOUCHING_M = 2e-3


@dataclass(frozen=True)
class Geometry:
    """The shape and soils of a section, as strips between the verticals at `x`.

    `left[i, k]` and `right[i, k]` are the heights of boundary k at the two sides of strip i.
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
        """Return the height of the ground at each `x`."""
        return np.append(self.left[:, -1], self.right[-1, -1])

    @cached_property
    def base_m(self) -> float:
        return float(self.left[0, 0])

    @cached_property
    def top_m(self) -> float:
        return float(self.ground.max())

    @cached_property
    def crest(self) -> tuple[float, float]:
        """Return the x of the crest's upstream and downstream edges."""
        highest = self.x[self.ground > self.top_m - TOUCHING_M]
        return float(highest[0]), float(highest[-1])

    def toe(self, face: Face) -> float:
        """Return the x where a face first reaches its lowest ground, or else the crest's edge."""
        return self._toes[face]

    @cached_property
    def _toes(self) -> dict[Face, float]:
        def lowest_x(side: Flags) -> Floats:
            ground = self.ground[side]
            return np.asarray(self.x[side][ground < ground.min() + TOUCHING_M])

        return {
            "upstream": float(lowest_x(self.x <= self.crest[0])[-1]),
            "downstream": float(lowest_x(self.x >= self.crest[1])[0]),
        }

    @cached_property
    def faces(self) -> list[Face]:
        """Return the sides on which the ground falls away from the crest."""
        edges = zip(FACE_NAMES, self.crest, strict=True)
        return [face for face, edge in edges if self.toe(face) != edge]

    def ground_at(self, x: Floats | float) -> Floats:
        return np.asarray(np.interp(x, self.x, self.ground))

    def soil_values(self, name: str) -> Floats:
        """Return one property of each soil, or NaN where it is not given."""
        return np.array([getattr(soil, name) for soil in self.soils], dtype=float)

    @cached_property
    def strips(self) -> tuple[Floats, Floats, Floats, Indices, Floats]:
        """Return the strips as the kernels take them."""
        return self.x, self.left, self.right, self.soil, self.soil_values("unit_weight_kn_m3")

    def probe(self, x: Floats, z: Floats) -> tuple[Indices, Floats]:
        """Return the soil at each point, and the weight of the soil above it in kPa."""
        # Checking a study uses this module, and should not wait for numba.
        from georisk.models.earthfills.kernels.lookups import probe_strips

        soil, overburden = np.empty(x.size, dtype=np.intp), np.empty(x.size)
        flat_x, flat_z = np.asarray(x, np.float64).ravel(), np.asarray(z, np.float64).ravel()
        probe_strips(*self.strips, flat_x, flat_z, soil, overburden)
        return soil.reshape(x.shape), overburden.reshape(x.shape)


def free_water_m(section: Section, shape: Geometry, x: Floats) -> Floats:
    """Return the level of the piezometric line, or else of the water outside; -inf if dry."""
    if section.piezometric_line is not None:
        line_x, line_z = np.array(section.piezometric_line).T
        return np.asarray(np.interp(x, line_x, line_z))
    if section.water_level_m is None:
        return np.full_like(x, -np.inf)
    return np.where(x <= shape.crest[0], section.water_level_m, tailwater_m(section, shape))


def freeboard_of(section: Section) -> float | None:
    """Return how many metres the crest stands above the reservoir, or None if it is dry."""
    if section.water_level_m is None:
        return None
    return geometry_of(section).top_m - section.water_level_m


def tailwater_m(section: Section, shape: Geometry) -> float:
    """Return the water table downstream: as given, or else the lower of toe and reservoir."""
    if section.tailwater_m is not None:
        return section.tailwater_m
    toe_m = float(shape.ground_at(shape.toe("downstream")))
    return toe_m if section.water_level_m is None else min(toe_m, section.water_level_m)


def _edges(zones: tuple[Zone, ...]) -> tuple[Floats, Floats, Indices]:
    """Return the start, end and zone of every edge."""
    outlines = [np.array(zone.points) for zone in zones]
    ends = [np.roll(outline, -1, axis=0) for outline in outlines]
    zone = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
    return np.concatenate(outlines), np.concatenate(ends), zone


def _strip_sides(start: Floats, end: Floats, zone: Indices) -> Floats:
    """Return the x of every corner and every crossing of two edges."""

    def cross(a: Floats, b: Floats) -> Floats:
        return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]

    run = end - start
    offset = start[None] - start[:, None]
    turn = cross(run[:, None], run[None])
    turn[np.abs(turn) < 1e-9] = np.inf  # parallel edges never cross
    along = cross(offset, run[None]) / turn
    within = (along > 1e-9) & (along < 1 - 1e-9)
    first, second = np.nonzero(within & within.T)
    crossings = start[first, 0] + along[first, second] * run[first, 0]
    in_one_zone = zone[first] == zone[second]
    if in_one_zone.any():
        index = in_one_zone.argmax()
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
    """Return one strip's boundaries [k, side] from the bottom up, and the zones between them."""
    middle = sides.mean()
    spans = (start[:, 0] < middle) != (end[:, 0] < middle)
    run = (end - start)[spans]
    heights = start[spans, 1:] + (sides - start[spans, :1]) * run[:, 1:] / run[:, :1]
    order = np.argsort(heights.sum(axis=1), kind="stable")
    heights = heights[order]
    zones = zone[spans][order].tolist()
    boundaries = list(heights[:1])
    filling: list[int] = []
    inside: set[int] = set()  # the zones that the way up has entered and not yet left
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


def geometry_of(section: Section) -> Geometry:
    """Return a section's strips, or raise `SectionError` unless it is one body on a level base."""
    return _geometry(section.zones, tuple(section.materials.items()))


@lru_cache(maxsize=64)
def _geometry(zones: tuple[Zone, ...], named_soils: tuple[tuple[str, Soil], ...]) -> Geometry:
    materials = dict(named_soils)
    for number, drawn in enumerate(zones, 1):
        if drawn.material not in materials:
            raise SectionError(
                Message(
                    "zone-material-unknown",
                    'zone {number} is of "{material}", which is not among the materials '
                    "({materials})",
                    number=number,
                    material=drawn.material,
                    materials=", ".join(materials),
                )
            )
    names = tuple(dict.fromkeys(drawn.material for drawn in zones))
    soil_of_zone = np.array([names.index(drawn.material) for drawn in zones])
    start, end, zone = _edges(zones)
    x = _strip_sides(start, end, zone)
    if len(x) < 2:
        raise SectionError(Message("section-no-width", "the zones have no width"))
    stacks = [_stack(x[i : i + 2], start, end, zone) for i in range(len(x) - 1)]
    layers = np.arange(max(len(heights) for heights, _ in stacks))
    bounds = np.array([heights.take(layers, axis=0, mode="clip") for heights, _ in stacks])
    layer_zones = np.array([np.take(filling, layers[:-1], mode="clip") for _, filling in stacks])
    left, right = bounds[..., 0].copy(), bounds[..., 1].copy()
    base = bounds[:, 0].min()
    above_base = bounds[:, 0].max(axis=1) > base + TOUCHING_M
    if above_base.any():
        strip = above_base.argmax()
        raise SectionError(
            Message(
                "section-base-uneven",
                "the bottom is not level near x = {x:.2f}; fill down to z = {base:g} with a zone "
                "of firm ground",
                x=x[strip : strip + 2].mean(),
                base=base,
            )
        )
    stepped = np.abs(left[1:, -1] - right[:-1, -1]) > 10 * TOUCHING_M
    if stepped.any():
        strip = stepped.argmax()
        raise SectionError(
            Message(
                "section-step",
                "the ground has a vertical step at x = {x:.2f}; give it a slight batter",
                x=x[strip + 1],
            )
        )
    soils = tuple(materials[name] for name in names)
    return Geometry(x, left, right, soil_of_zone[layer_zones], names, soils)
