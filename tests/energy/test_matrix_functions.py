import jax
import numpy as np
import pytest
import scipy.linalg

from ase_mclf.energy._hermitian_blocks import times_adjoint
from ase_mclf.energy._matrix_functions import matrix_root
from ase_mclf.energy._polynomial_root import expand_inverse_root

pytestmark = pytest.mark.usefixtures("float64")


def hermitian(seed, complex_valued):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, 6, 6))
    matrix = real + 1j * imaginary if complex_valued else real
    return matrix + matrix.conj().T


@pytest.mark.parametrize("complex_valued", [False, True])
def test_two_derivatives_at_degenerate_eigenvalues(complex_valued):
    vectors = np.linalg.eigh(hermitian(0, complex_valued))[1]
    matrix = vectors * [1, 1, 1, 2, 2, 3] @ vectors.conj().T
    direction = hermitian(1, complex_valued)

    def trace(t):
        return matrix_root(matrix + t * direction).trace

    step = 1e-4
    behind, here, ahead = (
        np.sqrt(np.linalg.eigvalsh(matrix + t * direction)).sum() for t in (-step, 0, step)
    )
    assert trace(0.0) == pytest.approx(here, rel=1e-14)
    assert jax.grad(trace)(0.0) == pytest.approx((ahead - behind) / (2 * step), rel=1e-6)
    assert jax.hessian(trace)(0.0) == pytest.approx((ahead + behind - 2 * here) / step**2, rel=1e-6)
    np.testing.assert_allclose(
        matrix_root(matrix).diagonal, np.diag(scipy.linalg.sqrtm(matrix)).real
    )


def test_negative_modes_are_counted_and_give_no_nan():
    root = matrix_root(np.diag([-1.0, 0.0, 2.0]))
    assert root.negative_modes == 2
    assert np.isfinite(root.trace)


def coupled_oscillators(size, complex_valued=False, lowest=0.3):
    random = np.random.default_rng(0)
    real, imaginary = random.normal(0, 0.02 / np.sqrt(size), (2, size, size))
    coupling = real + 1j * imaginary if complex_valued else real
    return coupling + coupling.conj().T + np.diag(random.uniform(lowest, 1, size))


@pytest.mark.parametrize(("size", "complex_valued"), [(1010, False), (60, True), (811, True)])
def test_the_polynomial_against_diagonalisation(size, complex_valued):
    matrix = coupled_oscillators(size, complex_valued)
    values, vectors = np.linalg.eigh(matrix)
    inverse, diagonal, valid = jax.jit(expand_inverse_root)(matrix)
    assert valid
    np.testing.assert_allclose(inverse, vectors / np.sqrt(values) @ vectors.conj().T, atol=1e-6)
    np.testing.assert_allclose(diagonal, np.abs(vectors) ** 2 @ np.sqrt(values), atol=1e-8)


@pytest.mark.parametrize("lowest", [-0.2, -1e-4, 1e-3, 0.3])
def test_a_large_matrix_is_diagonalised_if_its_spectrum_demands_it(lowest):
    values, vectors = np.linalg.eigh(coupled_oscillators(800))
    values[0] = lowest
    root = jax.jit(matrix_root)(vectors * values @ vectors.T)
    assert root.negative_modes == (lowest < 0)
    assert lowest < 0 or root.trace == pytest.approx(np.sqrt(values).sum(), rel=1e-9)


def test_a_product_by_bands(monkeypatch):
    monkeypatch.setattr("ase_mclf.energy._hermitian_blocks._LARGEST_BAND", 4)
    matrix = coupled_oscillators(11, complex_valued=True) * np.arange(11)
    np.testing.assert_allclose(times_adjoint(matrix), matrix @ matrix.conj().T, atol=1e-13)


def test_a_mode_that_the_bounds_miss_is_still_noticed(monkeypatch):
    monkeypatch.setattr("ase_mclf.energy._polynomial_root.spectral_bounds", lambda *_: (0.2, 1.1))
    values, vectors = np.linalg.eigh(coupled_oscillators(60))
    assert expand_inverse_root(vectors * values @ vectors.T).valid
    values[0] = -1e-3
    assert not expand_inverse_root(vectors * values @ vectors.T).valid
