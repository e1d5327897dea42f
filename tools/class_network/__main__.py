"""Fits the network, and prints its cross-validation. One seed gives the same weights on the same kind of processor."""

import argparse

import numpy as np

from tools.class_network import device
from tools.class_network.cases import all_cases
from tools.class_network.export import layers_of, write_weights
from tools.class_network.model import examples_of, train
from tools.class_network.validation import cross_validate


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.class_network", description=__doc__)
    parser.add_argument("--steps", type=int, default=2500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--folds", type=int, default=3, choices=[0, *range(2, 11)], help="0 for no cross-validation")
    parser.add_argument("--device", action="store_true", help="fit the device's network; then raise REVISION")
    options = parser.parse_args()
    cases = all_cases(np.random.default_rng(options.seed))
    if options.device:
        device.write_weights(device.train(list(device.examples_of(cases)), options.seed))
        return
    examples = list(examples_of(cases))
    write_weights(train(examples, options.steps, options.seed))
    if options.folds:
        cross_validate(examples, options.folds, lambda some: layers_of(train(some, options.steps, options.seed)))


if __name__ == "__main__":
    main()
