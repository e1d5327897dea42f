"""Integer streaming kernels and the wire format: one source for MicroPython and CPython.

Every kernel is `kernel(state, samples, count, events) -> int`, and returns `count`:

- `state` comes from the module's `new_state` and holds the settings and all memory.
- `samples` holds `count` samples of every channel, interleaved. A filter replaces them in place.
- `events` collects results (see `events`). A kernel may read what earlier kernels put there.

The output does not depend on how the input is split into blocks, and nothing is allocated.
"""

# The host checks a device's results only when both have the same revision. Raise it when any output or state changes.
REVISION = 16
