import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference():
    """The folder of reference data, described in ase_mclf/data/README.md."""
    folder = Path(os.environ.get("ASE_MCLF_REFERENCE", Path(__file__).parents[3] / "shared"))
    if not (folder / "benchmarks").is_dir():
        pytest.fail(f"No reference data in {folder}. Set ASE_MCLF_REFERENCE.", pytrace=False)
    return folder
