"""The network in floating point, and its training. `sternum_dsp.beats.network` is the same in integers."""

import sys
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from tools.beat_network.examples import HEART, NO_HEART, NOISY, READABLE, Examples
from tools.beat_network.inputs import FRAME, TAPS

FILTERS = 30
CHANNELS = 16
DILATIONS = (1, 2, 4, 8, 16, 4, 1)
_WIDEST_CENTRED = 4  # wider layers look only back, which keeps the delay short
LAG = sum(dilation for dilation in DILATIONS if dilation <= _WIDEST_CENTRED)
LARGEST_WEIGHT = 1.9

_BATCH = 32
_SETTLING = 10  # frames after a start from nothing that are not scored
_SPREAD = 3.5  # steps: the width of a beat's target
_APART = 13  # steps from a beat, beyond which a detection is a false one
_JUDGED = (36, 10)  # frames before and after, whose errors the quality stands for


@dataclass(frozen=True)
class Stage:
    steps: int
    pace: float  # scales the learning rates
    quality_weight: float  # of its loss, beside that of the beats


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.filters = nn.Linear(TAPS, FILTERS, bias=False)
        self.mix = nn.Linear(FILTERS + 2, CHANNELS)
        self.layers = nn.ModuleList(nn.Linear(3 * CHANNELS, CHANNELS) for _ in DILATIONS)
        self.head = nn.Linear(CHANNELS, 2)

    def forward(self, velocities: Tensor, frames: Tensor) -> Tensor:
        """For each frame, the log-odds of a beat and of good quality `LAG` frames earlier."""
        sizes = self.filters((velocities.unfold(1, TAPS, FRAME) * frames[..., :1]).clamp(-16, 16)).abs()
        sizes = sizes - 0.75 * (sizes - 1).relu()
        values = self.mix(torch.cat([sizes, 4 * frames[..., 1:3]], 2)).relu()
        values = values[:, None].permute(0, 3, 1, 2)  # as an image with its channels last, which is the fastest way
        for dilation, layer in zip(DILATIONS, self.layers, strict=True):
            kept = torch.eye(3 * CHANNELS).view(3, CHANNELS, -1)[1 if dilation <= _WIDEST_CENTRED else 2]
            weights = (layer.weight + kept).view(CHANNELS, 1, 3, CHANNELS).permute(0, 3, 1, 2)
            padded = functional.pad(values, (2 * dilation, 0))
            values = functional.conv2d(padded, weights, layer.bias, dilation=(1, dilation)).relu()
        return self.head(values.permute(0, 2, 3, 1)[:, 0])


def losses(outputs: Tensor, frames: Tensor, kinds: Tensor) -> tuple[Tensor, Tensor]:
    """Of the beats, and of the quality: which is good where there is a heart and the beats come out right."""
    beat, quality = outputs[:, LAG + _SETTLING :].unbind(2)
    heights, away = frames[:, _SETTLING:-LAG, 2], frames[:, _SETTLING:-LAG, 3]
    kinds = kinds[:, None]
    nearest = (away <= FRAME / 2).float()
    peak = functional.max_pool1d(beat, 3, 1, 1)
    shaped = functional.binary_cross_entropy_with_logits(
        beat, (1.2 * torch.exp(-0.5 * (away / _SPREAD) ** 2)).clamp(max=1), reduction="none"
    )
    # Beside a beat the target only places the peak. Elsewhere it says whether there is a beat at all.
    beat_loss = shaped * torch.where(away < _APART - 4, 0.25, 1.0) + nearest * functional.softplus(-peak)

    with torch.no_grad():
        errors = nearest * torch.sigmoid(-peak) + (away > _APART) * torch.sigmoid(beat)
        good = (1 - 1.5 * _worst_nearby(errors)).clamp(min=0)
        target = torch.where(kinds == HEART, good, (kinds == READABLE).float())
        hushed = (_worst_nearby(heights) < 0.2) & (heights.amax(1, keepdim=True) > 0)  # as in a pause of the heart
        weight = torch.where(kinds == READABLE, 0.5, 1.0) * ~((kinds == NO_HEART) & hushed)
    quality_loss = functional.binary_cross_entropy_with_logits(quality, target, weight, reduction="none")
    return (beat_loss * ((kinds != NOISY) & (kinds != READABLE))).mean(), quality_loss.mean()


def _worst_nearby(values: Tensor) -> Tensor:
    return functional.max_pool1d(functional.pad(values, _JUDGED), sum(_JUDGED) + 1, 1)


def train(examples: Examples, stage: Stage, seed: int, network: Network | None = None) -> Network:
    """A new network, unless one is given."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    rng, network = np.random.default_rng(seed), network or Network()
    matrices = [network.filters.weight, network.mix.weight, *(layer.weight for layer in network.layers)]
    others = [part for part in network.parameters() if not any(part is matrix for matrix in matrices)]
    optimisers = [
        torch.optim.Muon(matrices, 0.01 * stage.pace, weight_decay=0.02),
        torch.optim.AdamW(others, 0.006 * stage.pace, weight_decay=0),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(optimiser, lambda step: min((step + 1) / 100, 1 - step / stage.steps))
        for optimiser in optimisers
    ]
    recent = np.zeros(2)
    for step in range(1, stage.steps + 1):
        rows = rng.integers(len(examples.kinds), size=_BATCH)
        velocities, frames = (torch.from_numpy(part[rows]).float() for part in (examples.velocities, examples.frames))
        beat_loss, quality_loss = losses(network(velocities, frames), frames, torch.from_numpy(examples.kinds[rows]))
        network.zero_grad()
        (beat_loss + stage.quality_weight * quality_loss).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 0.3)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        with torch.no_grad():
            for matrix in [*matrices, network.head.weight]:
                matrix.clamp_(-LARGEST_WEIGHT, LARGEST_WEIGHT)
        recent += [beat_loss.item(), quality_loss.item()]
        if step % 500 == 0:
            print(f"step {step}: beats {recent[0] / 500:.4f}, quality {recent[1] / 500:.3f}", file=sys.stderr)
            recent[:] = 0
    return network
