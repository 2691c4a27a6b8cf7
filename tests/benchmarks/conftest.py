"""The benchmarks print what they measure. Run them with ``pytest tests/benchmarks -s``.

They assert that the results being timed are right, and never how long anything took.
"""

import pytest


@pytest.fixture
def libmbd():
    pytest.importorskip("pymbd.fortran", reason="the comparison needs pymbd with libMBD")
    return pytest.importorskip("pymbd")
