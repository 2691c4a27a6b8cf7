from contextlib import contextmanager

import jax.monitoring


@contextmanager
def count_compilations():
    """Gives a list that grows by the duration of each compilation that XLA makes."""
    durations = []

    def listen(event, duration, **_):
        if event == "/jax/core/compile/backend_compile_duration":
            durations.append(duration)

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield durations
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
