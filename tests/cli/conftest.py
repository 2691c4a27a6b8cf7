import pytest

from ase_mclf.cli import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs in an empty folder, and gives the status, the output and the errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        return main([*map(str, arguments), "--no-cache"]), *capsys.readouterr()

    return run


@pytest.fixture
def refused(command):
    """The one line with which a command fails."""

    def run(*arguments):
        status, output, errors = command(*arguments)
        assert (status, output, errors.count("\n")) == (2, "", 1), errors
        return errors

    return run
