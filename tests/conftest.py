import os
import tempfile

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
