import json
import subprocess
import sys

import pytest

from ase_mclf import load_response


def test_a_saved_response_is_used_without_pyscf(command):
    status, output, _ = command(
        "response", "--example", "--basis", "6-31g", "-o", "a.npz", "--json"
    )
    record = json.loads(output)
    assert (status, record["c8"]) == (0, pytest.approx(load_response("a.npz").c8()))
    script = "import sys; sys.modules['pyscf'] = None; from ase_mclf.cli import main; "
    script += "sys.exit(main(['response', 'a.npz', '--other', 'a.npz']))"
    table = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert f"{record['c6']:.2f} Ha bohr^6" in table


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--kernel", "lda"], "does not apply"),
        (["--lmax", "9"], "from 1 to 4"),
        (["--charge", "1"], "closed-shell"),
        (["--basis", "nonsense"], "nonsense"),
        (["--other", "missing.npz"], "missing.npz"),
    ],
)
def test_bad_settings(refused, arguments, cause):
    assert cause in refused("response", "--example", *arguments)
