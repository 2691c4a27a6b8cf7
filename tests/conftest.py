import jax
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=10, database=None)
settings.load_profile("seeded")


@pytest.fixture
def float64():
    """For tests that call JAX code directly. All others run with JAX's default of float32."""
    with jax.enable_x64(True):
        yield
