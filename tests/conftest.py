import re

import jax
import pytest
from hypothesis import settings

from ase_mclf._jax import _compilation

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=10, database=None)
settings.load_profile("seeded")


# The default run leaves these out, to stay under ten minutes. ``pytest -m thorough`` runs them.
THOROUGH = re.compile(
    "|".join(
        [
            r"test_(derivatives|invariances).*\[(?=.*(wire|slab|crystal))(?=.*(PairwiseMCLF|TS))",
            r"test_(derivatives|invariances).*\[(?=.*(wire|slab))(?=.*MBD)",
            r"test_forces_and_stress_match.*(crystal-MBD|slab-MCLF|wire-MCLF)",
            r"test_a_supercell_with_matching_kpoints\[(MBD|PairwiseMCLF|TS)",
            r"test_the_automatic_mesh_is_converged",
            r"test_linear.*(crystal\]|slab\]|wire\]|unwrapped|converges|catastrophe|blocks_leave)",
            r"test_hessian.py::test_products",
            r"test_distributed",
            r"test_tiles_give|test_mbd_in_chunks|test_a_random_heap|test_every_division.*CH2OCH2",
            r"test_a_prepared_crystal_holds|test_forces_match_finite_differences\[acks2-names3",
            r"test_each_family_builds",
            r"test_the_code_runs.*densities",
        ]
    )
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if THOROUGH.search(item.nodeid):
            item.add_marker("thorough")


def pytest_configure(config):
    """The main suite spends most of its time compiling for a few atoms, so it optimises less."""
    if not any(name in path for path in config.args for name in ("validation", "benchmarks")):
        quick = {"xla_backend_optimization_level": 0, "xla_cpu_parallel_codegen_split_count": 1}
        _compilation._CPU_OPTIONS.update(quick)


@pytest.fixture
def float64():
    """For tests that call JAX code directly. All others run with JAX's default of float32."""
    with jax.enable_x64(True):
        yield
