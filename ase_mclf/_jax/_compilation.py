"""Compiling the package's own entry points, in float64 and with XLA tuned for them."""

from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any

import jax

from ase_mclf._jax._devices import with_automatic_axes

# Together these halve the time to compile the many small loops here, and run them no slower.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_backend_optimization_level": 1,
    "xla_cpu_use_fusion_emitters": False,
    # The library's reductions over short axes are ten times slower than XLA's own.
    "xla_cpu_experimental_ynn_fusion_type": "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT",
}

# Waking a second thread takes longer than a short loop does.
_SHORT_LOOPS = {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}
# These compile more slowly, and scatter long lists several times faster.
_LONG_LISTS = {"xla_cpu_use_fusion_emitters": True}
_LEAST_MEMORY = {"xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED"}
_TUNINGS: dict[str, dict[str, Any]] = {
    "small": _SHORT_LOOPS,
    "large": _LONG_LISTS,
    "chunked": _SHORT_LOOPS | _LONG_LISTS | _LEAST_MEMORY,
}

# Given a function and its arguments, something to call in its place: the hook for a disk cache.
EXECUTABLE_SOURCE: ContextVar[Callable[..., Any] | None] = ContextVar("source", default=None)


@cache
def _compiler_options(tuning: str | None) -> dict[str, Any] | None:
    """XLA retires its options without notice, so they are tried out first."""
    if jax.default_backend() != "cpu":
        return None
    options = _CPU_OPTIONS | (_TUNINGS[tuning] if tuning else {})
    try:
        jax.jit(lambda: None).lower().compile(options)
    except (jax.errors.JaxRuntimeError, ValueError):
        return _compiler_options(None) if tuning else None
    return options


@cache
def tuned(function: Callable[..., Any], tuning: str) -> Callable[..., Any]:
    """A copy that is compiled for small molecules, large dense systems, or chunked loops."""

    @wraps(function)
    def copy(*arguments: Any) -> Any:
        return function(*arguments)

    vars(copy)["tuning"] = tuning
    return copy


def jit_uncached(function: Callable[..., Any]) -> Any:
    """For a closure, whose compiled code should go when it does."""
    return jax.jit(function, compiler_options=_compiler_options(getattr(function, "tuning", None)))


jitted = cache(jit_uncached)


def run_compiled(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call ``function`` jitted and in float64, and give its results as NumPy arrays."""
    with jax.enable_x64(True), with_automatic_axes():
        source = EXECUTABLE_SOURCE.get()
        executable = source(function, arguments) if source else jitted(function)
        return jax.device_get(executable(*arguments))
