"""What each method of an ECG means for each stage. Light enough for the command line to import before it answers."""

from typing import Literal, NamedTuple

BeatMethod = Literal["default", "published", "velocity", "euclidean"]
BreathingMethod = Literal["default", "area", "height", "rr"]
AtrialMethod = Literal["default", "published"]


class Stages(NamedTuple):
    beats: BeatMethod
    breathing: BreathingMethod
    atrial: AtrialMethod


METHODS = {
    "default": Stages("default", "default", "default"),
    "published": Stages("published", "area", "published"),
    "published-velocity": Stages("velocity", "area", "published"),
    "published-euclidean": Stages("euclidean", "area", "published"),
    "published-height": Stages("published", "height", "published"),
    "published-rr": Stages("published", "rr", "published"),
}
