"""About a quarter of an hour on one core. The same seed gives the same weights on the same kind of processor."""

import argparse

import numpy as np

from tools.beat_network import sources
from tools.beat_network.examples import Mixer
from tools.beat_network.export import write_weights
from tools.beat_network.model import Stage, train
from tools.beat_network.ventricular import FootfallMixer, VentricularMixer

# Each stage adds so many examples of 7 s to those before, and trains the same network on all of them.
_STAGES = (
    (Mixer, 70_000, Stage(steps=24_000, pace=1.0, quality_weight=0.06)),
    (VentricularMixer, 10_000, Stage(steps=14_000, pace=0.45, quality_weight=0.1)),
    (FootfallMixer, 8_000, Stage(steps=3_000, pace=0.15, quality_weight=0.08)),
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.beat_network", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    first_seed = parser.parse_args().seed
    rng = np.random.default_rng(first_seed)
    material = sources.hearts(rng), sources.ventricular_beats(), sources.noises(rng)
    examples = network = None
    for seed, (mixer, count, stage) in enumerate(_STAGES, first_seed):
        added = mixer(*material, seed).mix(count)
        examples = added if examples is None else examples + added
        network = train(examples, stage, seed, network)
    assert network is not None
    write_weights(network)


if __name__ == "__main__":
    main()
