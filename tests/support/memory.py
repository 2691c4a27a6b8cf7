import subprocess
import sys
from pathlib import Path

_REPORT = "\nprint(next(l.split()[1] for l in open('/proc/self/status') if l.startswith('VmHWM')))"


def run_measured(script, *arguments):
    """The lines that a new Python process prints, and its peak memory in GB."""
    command = [sys.executable, "-c", script + _REPORT, *map(str, arguments)]
    output = subprocess.check_output(command, cwd=Path(__file__).parents[1], text=True)
    *lines, peak = output.splitlines()
    return lines, float(peak) * 1024 / 1e9
