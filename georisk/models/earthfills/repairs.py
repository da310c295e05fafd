"""Repairs, as zones added to any section."""

import numpy as np

from georisk.core.language import Message
from georisk.models.earthfills.geometry import TOUCHING_M, geometry_of
from georisk.models.earthfills.section import Point, Section, SectionError, Soil, Zone


def _with_zone(
    section: Section, name: str, soil: Soil, points: list[Point], berm: bool = False
) -> Section:
    while name in section.materials:
        name = f"new {name}"
    zone = Zone(material=name, points=tuple(points), berm=berm)
    return section.model_copy(
        update={"materials": {**section.materials, name: soil}, "zones": (*section.zones, zone)}
    )


def upstream_soil(section: Section) -> Soil:
    """Return the soil at the surface halfway up the upstream face, which a core would replace."""
    shape = geometry_of(section)
    middle = (shape.toe("upstream") + shape.crest[0]) / 2
    strip = np.searchsorted(shape.x[1:-1], middle)
    return shape.soils[int(shape.soil[strip, -1])]


def with_front_core(section: Section, width_m: float, soil: Soil) -> Section:
    """Return the section with a front core (前刃金), whose cut-off reaches the firm base."""
    shape = geometry_of(section)
    heel = shape.toe("upstream")
    edge, far_edge = shape.crest
    on_face = (shape.x >= heel) & (shape.x <= edge)
    face = list(zip(shape.x[on_face], shape.ground[on_face], strict=True))
    if len(face) < 2 or (np.diff(shape.ground[on_face]) < -TOUCHING_M).any():
        raise SectionError(
            Message("core-face-dips", "a core needs an upstream face that rises all the way"),
            "core_width_m",
        )
    if width_m > far_edge - edge + 1e-9:
        raise SectionError(
            Message(
                "core-too-wide",
                "a core {width_m:g} m wide does not fit under a crest {crest_m:g} m wide",
                width_m=width_m,
                crest_m=far_edge - edge,
            ),
            "core_width_m",
        )
    back = [(x + width_m, z) for x, z in reversed(face)]
    cut_off = [(heel + width_m, shape.base_m), (heel, shape.base_m)]
    return _with_zone(section, "front core", soil, face + back + cut_off)


def with_berm(section: Section, width_m: float, height_m: float, soil: Soil) -> Section:
    """Return the section with a berm (押え盛土) on the downstream toe, as steep as that face."""
    shape = geometry_of(section)
    edge = shape.crest[1]
    toe = shape.toe("downstream")
    foot_m = float(shape.ground_at(toe))
    level_m = foot_m + height_m
    if level_m >= shape.top_m:
        raise SectionError(
            Message(
                "berm-too-high",
                "a berm {height_m:g} m high is not below the crest, {crest_m:g} m above the "
                "downstream toe",
                height_m=height_m,
                crest_m=shape.top_m - foot_m,
            ),
            "berm_height_m",
        )
    on_face = (shape.x >= edge) & (shape.x <= toe)
    envelope = np.minimum.accumulate(shape.ground[on_face])
    start = float(np.interp(-level_m, -envelope, shape.x[on_face]))
    end = toe + width_m
    if end > shape.x[-1] and foot_m > shape.base_m + TOUCHING_M:
        raise SectionError(
            Message(
                "berm-too-wide",
                "a berm {width_m:g} m wide runs past the section's end, {room_m:g} m from the "
                "toe; narrow it, or draw a longer section file",
                width_m=width_m,
                room_m=shape.x[-1] - toe,
            ),
            "berm_width_m",
        )
    covered = [start, *shape.x[(shape.x > start) & (shape.x < end)], end]
    under = [(x, float(shape.ground_at(x))) for x in covered]
    if max(z for _, z in under[1:]) > level_m:
        raise SectionError(
            Message("berm-under-ground", "the ground beyond the toe rises above the berm"),
            "berm_width_m",
        )
    return _with_zone(section, "berm", soil, [*under, (start + width_m, level_m)], berm=True)
