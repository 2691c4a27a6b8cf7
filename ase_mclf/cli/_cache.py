"""The command line's disk cache of compiled functions."""

import hashlib
import os
import platform
import warnings
from pathlib import Path

import jax


def use_disk_cache() -> None:
    """Turn on JAX's persistent cache for this process, unless the user has set one up."""
    if jax.config.values["jax_compilation_cache_dir"]:
        return
    try:
        folder = _cache_root() / _processor_fingerprint()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError) as error:
        warnings.warn(f"Compiled code is not cached: {error}", stacklevel=1)
        return
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


def _cache_root() -> Path:
    if chosen := os.environ.get("ASE_MCLF_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ase-mclf"


def _processor_fingerprint() -> str:
    """The nodes of a cluster share a home folder, but not always an instruction set."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        features = next(line for line in lines if line.lower().startswith(("flags", "features")))
    except (OSError, StopIteration):
        features = platform.processor()
    return f"{platform.machine()}-{hashlib.sha256(features.encode()).hexdigest()[:12]}"
