"""The quick ways of a pond's analysis, against the plain ones."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.sparse import coo_array
from skfem import Basis, BilinearForm, ElementTriP1, MeshTri
from skfem.helpers import dot, grad

from georisk.models.earthfills import slices
from georisk.models.earthfills.family import circles_at
from georisk.models.earthfills.geometry import geometry_of
from georisk.models.earthfills.kernels.banded import BandedSolver
from georisk.models.earthfills.mesh import mesh_of
from georisk.models.earthfills.repairs import with_berm, with_front_core
from georisk.models.earthfills.seepage import edge_conductances
from tests.helpers.ponds import analysis, critical_gal, embankment, soil

FILL = soil(18, 12, 30)
CLAY = soil(19, 15, 25, cohesion_cov=0.3, permeability_m_s=1e-7)
REPAIRED = with_berm(with_front_core(embankment(FILL, 5), 2, CLAY), 4, 3, soil(20, 5, 35))
FEW_CIRCLES = {"circles": 400}


@pytest.mark.parametrize("method", ["modified_fellenius", "fellenius"])
@pytest.mark.parametrize(
    "section",
    [embankment(FILL, 5), embankment(soil(18, 1), 6.5), embankment(soil(18, 30, 0)), REPAIRED],
    ids=["plain", "fails at rest", "no scatter", "three soils"],
)
def test_ruling_circles_out_changes_no_result(section, method, monkeypatch):
    model = analysis(section, method, settings=FEW_CIRCLES)
    quick = model.run(0, 256)
    monkeypatch.setattr(slices, "fellenius_contenders", lambda patch, *_: np.arange(len(patch)))
    for face, plain in zip(quick, model.run(0, 256), strict=True):
        assert np.array_equal(face.critical_gal, plain.critical_gal)
        assert np.array_equal(face.critical_circle, plain.critical_circle)


@pytest.mark.parametrize("face", ["upstream", "downstream"])
def test_no_slice_lies_in_a_cell_that_is_left_out(face):
    model = analysis(embankment(FILL))
    (field,) = model.fields.soils
    circles, _ = circles_at(model.wet.shape, face, np.random.default_rng(0).random((3000, 3)), 0.1)
    bases = slices.bases_of(circles, 100)
    cells, patches = field.cells.index(bases.x, bases.z), field.patch_at(bases.x, bases.z)
    assert len(np.unique(patches)) == len(np.unique(cells))
    assert field.patch_count < 0.6 * len(field.cells)


@pytest.mark.parametrize("errors", ["whole", "by_cell"])
def test_one_realization_drawn_alone_is_the_one_that_was_analysed(errors):
    section = with_front_core(embankment(soil(18, 5)), 2, CLAY)
    fields = analysis(section, settings={"conversion_errors": errors}).fields
    among_all = np.degrees(np.arctan(fields.draw(0, 256, range(256)).tan_friction[:, 200]))
    assert fields.friction_deg(0, 256, 200) == pytest.approx(among_all, abs=0.01)


def test_conductances_are_those_of_linear_finite_elements():
    mesh = mesh_of(geometry_of(REPAIRED), 300)
    permeability = mesh.shape.soil_values("permeability_m_s")[mesh.soil, None]
    basis = Basis(MeshTri(np.array([mesh.x, mesh.z]), mesh.corners.T.copy()), ElementTriP1())
    plain = BilinearForm(lambda u, v, _: permeability * dot(grad(u), grad(v))).assemble(basis)
    first, second, conductance = edge_conductances(mesh)
    ours = coo_array((-conductance, (first, second)), shape=plain.shape).toarray()
    np.testing.assert_allclose(ours, np.triu(plain.toarray(), 1), rtol=1e-9, atol=1e-17)


def test_the_banded_solver_agrees_with_a_dense_one_where_rows_must_be_swapped():
    rng, size = np.random.default_rng(0), 80
    half_widths = rng.integers(1, 9, size)
    row, column = np.indices((size, size))
    in_band = np.abs(row - column) <= half_widths[np.minimum(row, column)]
    matrix = rng.standard_normal((size, size)) * in_band * (row != column)
    load = rng.standard_normal(size)
    solver = BandedSolver(*np.nonzero(in_band), size)
    assert solver.solve(matrix[in_band], load) == pytest.approx(np.linalg.solve(matrix, load))


def test_threads_get_what_one_thread_gets():
    def analyse(water_level_m):
        section = embankment(FILL, water_level_m)
        return critical_gal(analysis(section, "modified_fellenius", settings=FEW_CIRCLES), 256, 7)

    levels = [3.1, 3.1, 4.1, 5.1]
    with ThreadPoolExecutor(len(levels)) as pool:
        side_by_side = list(pool.map(analyse, levels))
    assert np.array_equal(side_by_side, list(map(analyse, levels)))
