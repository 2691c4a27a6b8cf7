import os
import tempfile
from pathlib import Path

import jax
import pytest
from hypothesis import settings
from support.compilations import compiled_apart

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=10, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Each run has a fresh disk cache, which its workers and subprocesses inherit."""
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory(prefix="ase-mclf-", ignore_cleanup_errors=True)
        config.add_cleanup(folder.cleanup)
        os.environ["ASE_MCLF_CACHE"] = folder.name


@pytest.fixture
def own_compilations():
    """For tests that patch anything that traced code reads."""
    with compiled_apart():
        yield


@pytest.fixture
def float64():
    """For tests that call JAX code directly. All others run with JAX's default of float32."""
    with jax.enable_x64(True):
        yield


@pytest.fixture(scope="session")
def reference():
    """The folder of reference data, for validation and benchmarks. See ase_mclf/data/README.md."""
    folder = Path(os.environ.get("ASE_MCLF_REFERENCE", Path(__file__).parents[2] / "shared"))
    if not (folder / "benchmarks").is_dir():
        pytest.fail(f"No reference data in {folder}. Set ASE_MCLF_REFERENCE.", pytrace=False)
    return folder
