"""Which kernels each profile runs, in order. The device and the host both build their pipeline from here.

Each module has `RATE_HZ` and `stages(channels, method)`, a list of `(kernel, state)`.
"""

from binascii import crc32

from sternum_dsp import events
from sternum_dsp.viper import Kernel, Loader, const, ptr32

EVENTS_PER_BLOCK = const(48)  # more than all kernels together can emit in one block of 100 ms


class Pipeline:
    """Runs kernels over blocks. `load` swaps each kernel for a compiled or emulated form of itself."""

    def __init__(
        self,
        stages: "list[tuple[Kernel, ptr32]]",
        motion_stages: "list[tuple[Kernel, ptr32]]",
        load: "Loader | None" = None,
    ) -> None:
        self.stages = [(load(kernel) if load else kernel, state) for kernel, state in stages]
        self._motion_stages = [(load(kernel) if load else kernel, state) for kernel, state in motion_stages]
        self.states = [state for _, state in stages + motion_stages]
        self.events = events.new_buffer(EVENTS_PER_BLOCK)

    def process(self, samples: ptr32, count: int, motion: ptr32, motion_count: int) -> None:
        """Run every kernel, leaving the block's results in `events`. Allocates nothing."""
        self.events[0] = 0
        for kernel, state in self.stages:
            kernel(state, samples, count, self.events)
        for kernel, state in self._motion_stages:
            kernel(state, motion, motion_count, self.events)

    def run(self, samples: ptr32, channels: int, count: int, motion: ptr32, motion_count: int, audit: bool) -> int:
        """`process`, returning a CRC of the kernels' input and output, and with `audit` of their states too."""
        used = memoryview(samples)[: count * channels]
        digest = crc32(memoryview(motion)[: motion_count * 3], crc32(used))
        self.process(samples, count, motion, motion_count)
        digest = crc32(used, digest)
        if audit:
            for state in self.states:
                digest = crc32(state, digest)
        return digest


def build(
    profile: str, channels: int, method: str, motion: bool, load: "Loader | None" = None, bridged: int = 0
) -> Pipeline:
    """The pipeline of a profile. Only that profile's kernels are imported, to spare a board's memory.

    The kernels see no gap of up to `bridged` samples.
    """
    module = __import__("sternum_dsp.pipelines." + profile, None, None, ["stages"])
    motion_stages = __import__("sternum_dsp.pipelines.motion", None, None, ["stages"]).stages() if motion else []
    stages = module.stages(channels, method)
    if bridged:
        from sternum_dsp import bridge

        stages = [(bridge.bridge_gaps, bridge.new_state(bridged, channels))] + stages
    return Pipeline(stages, motion_stages, load)
