"""Compiling the package's own entry points, in float64 and with XLA tuned for them."""

from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any

import jax

from ase_mclf.geometry._devices import with_automatic_axes

# Together these halve the time to compile the many small loops here, and run them no slower.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_backend_optimization_level": 1,
    "xla_cpu_use_fusion_emitters": False,
    # The library's reductions over short axes are ten times slower than XLA's own.
    "xla_cpu_experimental_ynn_fusion_type": "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT",
}

# Given a function and its arguments, something to call in its place: the hook for a disk cache.
EXECUTABLE_SOURCE: ContextVar[Callable[..., Any] | None] = ContextVar("source", default=None)


@cache
def _compiler_options() -> dict[str, Any] | None:
    """XLA retires its options without notice, so they are tried out first."""
    if jax.default_backend() != "cpu":
        return None
    try:
        jax.jit(lambda: None).lower().compile(_CPU_OPTIONS)
    except (jax.errors.JaxRuntimeError, ValueError):
        return None
    return _CPU_OPTIONS


@cache
def for_many_atoms(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy that compiles more slowly, and scatters long lists several times faster."""

    @wraps(function)
    def copy(*arguments: Any) -> Any:
        return function(*arguments)

    vars(copy)["options"] = {"xla_cpu_use_fusion_emitters": True}
    return copy


@cache
def jitted(function: Callable[..., Any]) -> Any:
    options = _compiler_options()
    return jax.jit(
        function, compiler_options=options and options | getattr(function, "options", {})
    )


def run_compiled(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call ``function`` jitted and in float64, and give its results as NumPy arrays."""
    with jax.enable_x64(True), with_automatic_axes():
        source = EXECUTABLE_SOURCE.get()
        executable = source(function, arguments) if source else jitted(function)
        return jax.device_get(executable(*arguments))
