import json

import pytest
from ase import Atoms
from support.derivatives import relative_error
from support.structures import results

from ase_mclf import MBD, TS


@pytest.mark.parametrize("method", ["mbd", "ts"])
def test_energies_forces_and_stress_of_libmbd(reference, method):
    cases = json.loads((reference / "reference/libmbd.json").read_text())
    assert len(cases) == 5
    for case in cases:
        atoms = Atoms(case["numbers"], case["positions"], cell=case["cell"], pbc=case["pbc"])
        ratios = case["volume_ratios"]
        calculator = MBD("pbe", ratios, case["kpts"]) if method == "mbd" else TS("pbe", ratios)
        found, expected = results(calculator, atoms), case[method]
        if len(atoms) == 1:
            assert found["forces"] == pytest.approx(expected.pop("forces")[0][0], abs=1e-12)
        errors = {key: relative_error(found[key], value) for key, value in expected.items()}
        print(method, case["name"], {key: f"{error:.1e}" for key, error in errors.items()})
        assert errors.pop("energy") < 1e-5
        assert max(errors.values()) < 1e-4
