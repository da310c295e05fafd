"""Sections and short cuts that the pond tests share."""

import numpy as np

from georisk.models.earthfills.analysis import Analysis
from georisk.models.earthfills.circles import Circles
from georisk.models.earthfills.inputs import EarthfillSettings
from georisk.models.earthfills.search import Scores, search
from georisk.models.earthfills.section import Pond, Section, Soil, Zone, register_section


def soil(unit_weight, cohesion, friction=None, **more):
    return Soil(unit_weight_kn_m3=unit_weight, cohesion_kpa=cohesion, friction_deg=friction, **more)


def under(line, base):
    return (*line, (line[-1][0], base), (line[0][0], base))


def slope(ground, base, material, **more):
    zone = Zone(material="soil", points=under(ground, base))
    return Section(materials={"soil": material}, zones=(zone,), **more)


def embankment(material, water_level_m=None, foundation_depth_m=3):
    """7 m high and 4 m wide at the crest, with faces of 1:2."""
    section = register_section(material, 7, 4, 2, 2, foundation_depth_m)
    return section.model_copy(update={"water_level_m": water_level_m})


def analysis(section, method="bishop", wave=None, settings=None, **pond):
    described = Pond(section=section, surveyed=section, method=method, **pond)
    return Analysis(described, wave, EarthfillSettings(**settings or {}))


def circle(centre_x, centre_z, radius, head_x, foot_x):
    return Circles(*np.array([[centre_x], [centre_z], [radius], [head_x], [foot_x]], dtype=float))


def least_safety_factor(model, *kh, face=None):
    shape, strength = model.wet.shape, model.fields.mean()

    def score(circles, _):
        return Scores(model.equilibrium(circles).safety_factor(strength, *kh))

    return search(shape, face or shape.faces[0], 750, 1.0, score).safety_factor


def critical_gal(model, samples=1024, seed=0):
    return np.min([face.critical_gal for face in model.run(seed, samples)], axis=0)
