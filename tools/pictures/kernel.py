"""The kernel guide's picture: its two kernels on both simulated boards."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import sternum
from sternum.evaluation.subjects import as_recording, default_subject
from tools.guides import GUIDES, IMAGE
from tools.pictures.saving import save_figure

_SECONDS = 8


def draw(folder: Path) -> None:
    subject = as_recording(default_subject("wearable", _SECONDS, 0))
    figure = Figure(figsize=(8.5, 3.8), layout="constrained")
    ecg, power = figure.subplots(2, sharex=True, height_ratios=(1, 2))
    ecg.plot(np.arange(len(subject.signals)) / subject.fs, subject.signals, color="#1f2933", linewidth=0.8)
    ecg.set_ylabel("Synthetic\nECG (mV)")
    for name, runtime, label, style, colour in (
        ("power.py", "micropython", "power.py, default simulator", "-", "#0072b2"),
        ("power.py", "rp2040", "power.py, emulated RP2040", "o", "#0072b2"),
        ("overflow.py", "rp2040", "overflow.py, emulated RP2040", "X", "#d55e00"),
    ):
        image = folder / IMAGE if runtime == "rp2040" else None
        events = sternum.simulate(subject, stages=[folder / name], runtime=runtime, image=image).stage_events
        assert events
        power.plot([event.time_s for event in events], [event.a for event in events], style, color=colour, label=label)
    power.set(xlabel="Seconds", ylabel="Power (µV²)")
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    for axes in (ecg, power):
        axes.spines[["top", "right"]].set_visible(False)
    save_figure(figure, GUIDES / "kernel-power.png")
