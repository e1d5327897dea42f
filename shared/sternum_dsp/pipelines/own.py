"""Adds a user's own kernels to a pipeline. They run last, on the samples as measured, and see the others' events."""

from sternum_dsp.pipelines import Pipeline
from sternum_dsp.viper import Kernel, const, micropython, ptr32, zeros

FIRST_CODE = const(128)  # event codes from here to 255 are the users'
PACKAGE = "sternum_stages"  # where their files lie on a board

_CHANNELS = const(0)
_MEASURED = const(_CHANNELS + 1)


def installed(names: "list[str]", rate_hz: int, channels: int) -> "list[tuple[Kernel, ptr32]]":
    """The stages of these files on a board."""
    modules = [__import__(PACKAGE + "." + name, None, None, ["stages"]) for name in names]
    return [stage for module in modules for stage in module.stages(rate_hz, channels)]


def extend(pipeline: Pipeline, stages: "list[tuple[Kernel, ptr32]]", channels: int, longest_block: int) -> None:
    """The built-in filters work in place, so each block is set aside before them, and put back afterwards."""
    aside = zeros(_MEASURED + channels * longest_block)  # no state: nothing in it outlasts a block
    aside[_CHANNELS] = channels
    pipeline.stages = [(set_aside, aside)] + pipeline.stages + [(put_back, aside)] + stages
    pipeline.states += [state for _, state in stages]


@micropython.viper
def set_aside(aside: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    for i in range(count * aside[_CHANNELS]):
        aside[_MEASURED + i] = samples[i]
    return count


@micropython.viper
def put_back(aside: ptr32, samples: ptr32, count: int, events: ptr32) -> int:
    for i in range(count * aside[_CHANNELS]):
        samples[i] = aside[_MEASURED + i]
    return count
