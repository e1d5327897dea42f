"""Trains the beat detector's network, and writes its weights: `python -m tools.beat_network`. Needs PyTorch.

| Module | Job |
|---|---|
| `sources` | the leads and the noise to learn from, of nobody who is held out |
| `inputs` | what the kernel gives the network, in floating point |
| `examples` | mixes them into the network's inputs and targets |
| `ventricular` | examples for the later stages: smooth, wide beats, and the footfalls that look like them |
| `model` | the network in floating point, and its training |
| `export` | rounds the weights, and writes `sternum_dsp/beats/weights.py` |
"""

FS = 250  # of every source
