"""The command line's disk cache of compiled functions.

JAX's own cache saves compiling but not tracing, which takes as long as the rest of a cached run.
So whole executables are stored, under a key that covers all that they were made from.
"""

import hashlib
import os
import pickle
import platform
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import jaxlib
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from ase_mclf._jax._compilation import EXECUTABLE_SOURCE, jitted

_FORMAT = b"ase-mclf executable, format 1\n"
_MOST_BYTES = 500e6
_PACKAGE = Path(__file__).parents[1]


@contextmanager
def disk_cache() -> Iterator[None]:
    """Within this, compiled functions come from the disk and go to it."""
    token = EXECUTABLE_SOURCE.set(_DiskCache().executable)
    try:
        yield
    finally:
        EXECUTABLE_SOURCE.reset(token)


class _DiskCache:
    def __init__(self) -> None:
        self._origin = _origin_fingerprint()
        self._loaded: dict[str, Any] = {}

    def executable(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        leaves, tree = jax.tree.flatten(arguments)
        types = [(type(leaf), np.shape(leaf), np.result_type(leaf)) for leaf in leaves]
        call = repr((self._origin, function.__module__, function.__name__, tree, types, _devices()))
        name = hashlib.sha256(call.encode()).hexdigest() + ".executable"
        if name not in self._loaded:
            compiled = _load(name)
            if compiled is None:
                compiled = jitted(function).lower(*arguments).compile()
                _store(name, compiled)
            self._loaded[name] = compiled
        return self._loaded[name]


def _devices() -> list[Any]:
    mesh = jax.sharding.get_mesh()
    return jax.devices()[:1] if mesh.empty else list(mesh.devices.flat)


def _folder() -> Path:
    if chosen := os.environ.get("ASE_MCLF_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ase-mclf"


def _load(name: str) -> Any:
    # An entry that is missing, damaged or refused by JAX is simply made again.
    with suppress(Exception):
        path = _folder() / name
        # Loading runs the file's code, so only the user's own files are trusted.
        if hasattr(os, "getuid") and path.stat().st_uid != os.getuid():
            return None
        content = path.read_bytes()
        payload = content[len(_header(b"")) :]
        if content.startswith(_header(payload)):
            # JAX links LAPACK when it lowers a call to it, which a stored executable skips.
            jax.jit(jnp.linalg.eigh).lower(np.eye(2))
            code, inputs, outputs = pickle.loads(payload)
            devices = _devices()
            return deserialize_and_load(code, inputs, outputs, devices[0].client, devices)
    return None


def _store(name: str, compiled: Any) -> None:
    try:
        payload, folder = pickle.dumps(serialize(compiled)), _folder()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            (Path(scratch) / name).write_bytes(_header(payload) + payload)
            (Path(scratch) / name).replace(folder / name)
    except (OSError, RuntimeError, ValueError) as error:
        warnings.warn(f"Compiled code is not cached: {error}", stacklevel=1)
        return
    with suppress(OSError):  # another run may be pruning too
        _prune(folder)


def _prune(folder: Path) -> None:
    entries = folder.glob("?" * 64 + ".executable")
    total = 0
    for entry in sorted(entries, key=lambda path: -path.stat().st_mtime):
        total += entry.stat().st_size
        if total > _MOST_BYTES:
            entry.unlink()


def _header(payload: bytes) -> bytes:
    return _FORMAT + hashlib.sha256(payload).digest()


def _origin_fingerprint() -> str:
    """Of the package's code and tables, of JAX and its settings, and of the processor."""
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    versions = (jax.__version__, jaxlib.__version__, platform.python_version())
    machine = (jax.devices()[0].device_kind, platform.machine(), _instruction_set())
    digest = hashlib.sha256(repr((settings, versions, machine)).encode())
    for path in sorted(_PACKAGE.rglob("*")):
        if path.suffix in (".py", ".csv", ".npz"):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _instruction_set() -> str:
    """The nodes of a cluster share a home folder, but not always a kind of processor."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        return next(line for line in lines if line.lower().startswith(("flags", "features")))
    except (OSError, StopIteration):
        return platform.processor()
