import numpy as np
import pytest
from ase import Atoms
from matplotlib.figure import Figure

from ase_mclf import (
    BindingCurve,
    TSAnalysis,
    plot_binding_curve,
    plot_ellipsoids,
    plot_energies,
    plot_polarizability,
)

ARGON = Atoms("Ar")
RESULT = TSAnalysis(np.diag([12.0, 6.0, 3.0])[None], *np.array([[7.0], [7.0], [36.75], [1.0]]))


@pytest.fixture
def axes():
    return Figure().subplots()


def test_an_ellipsoid_has_the_eigenvalues_as_its_axes(axes):
    outline = plot_ellipsoids(ARGON, RESULT, axes, rotation="0x").collections[0].get_paths()[0]
    assert outline.get_extents().width == pytest.approx(2 * outline.get_extents().height)


def test_the_polarizability_is_halved_at_its_pole(axes):
    assert np.interp(1.0, *plot_polarizability(RESULT, axes).lines[0].get_data()) == pytest.approx(
        3.5
    )


def test_a_binding_curve_is_the_sum_in_mev(axes):
    curve = BindingCurve(
        np.array([4.0, 3.0]), {"c6": np.array([-0.01, -0.05])}, np.array([0, 0.03])
    )
    assert plot_binding_curve(curve, axes).lines[1].get_ydata() == pytest.approx([-20, -10])


def test_energies_must_fit_the_atoms(axes):
    with pytest.raises(ValueError, match="one for each atom"):
        plot_energies(ARGON, [1, 2], axes)
