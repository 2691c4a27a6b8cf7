"""XLA's options for the package's programs."""

from functools import cache
from typing import Any

import jax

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


def wanted_options(tuning: str | None) -> dict[str, Any]:
    if jax.default_backend() != "cpu":
        return {}
    return _CPU_OPTIONS | (_TUNINGS[tuning] if tuning else {})


def accepted_options(tuning: str | None) -> dict[str, Any]:
    """XLA retires its options without notice, so they are tried out first."""
    options = wanted_options(tuning)
    if not options or _accepts(*options.items()):
        return options
    return dict(option for option in options.items() if _accepts(option))


@cache
def _accepts(*options: tuple[str, Any]) -> bool:
    try:
        jax.jit(lambda: None).lower().compile(dict(options))
    except (jax.errors.JaxRuntimeError, ValueError):
        return False
    return True
