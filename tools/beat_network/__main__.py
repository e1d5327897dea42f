"""About a quarter of an hour on one core. The same seed gives the same weights on the same kind of processor."""

import argparse

import numpy as np

from tools.beat_network import sources
from tools.beat_network.examples import Mixer
from tools.beat_network.export import write_weights
from tools.beat_network.model import train


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.beat_network", description=__doc__)
    parser.add_argument("--examples", type=int, default=70_000, help="of 7 s each")
    parser.add_argument("--steps", type=int, default=24_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    mixer = Mixer(sources.hearts(rng), sources.ventricular_beats(), sources.noises(rng), options.seed)
    write_weights(train(mixer.mix(options.examples), options.steps, options.seed))


if __name__ == "__main__":
    main()
