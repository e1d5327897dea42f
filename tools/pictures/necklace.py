"""The necklace guide's pictures, but for its drawing of the electrodes."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import sternum
from sternum.evaluation.simulation import simulate
from sternum.evaluation.subjects import as_recording, default_subject
from sternum_sim.rig import Setup
from sternum_sim.subject import artefacts
from tools.guides import GUIDES
from tools.pictures import wiring
from tools.pictures.saving import save_figure, save_report

_SECONDS = 20
_SHOWN_S = (10.7, 14.3)


def draw(folder: Path) -> None:
    (GUIDES / "necklace-wiring.svg").write_text(wiring.diagram(), "utf-8")
    save_report(folder / "first" / "first.html", GUIDES / "necklace-report.png", last="#near")
    save_figure(_signals(), GUIDES / "necklace-signals.png")


def _signals() -> Figure:
    subject = as_recording(default_subject("wearable", _SECONDS, 0))
    ecg_mv = np.asarray(subject.signals)[:, 0]
    time_s = np.arange(len(ecg_mv)) / subject.fs
    loose_mv = ecg_mv + 0.5 * artefacts.motion(len(ecg_mv), subject.fs, np.random.default_rng(1))
    loose_mv[(time_s > 13) & (time_s < 14)] = np.nan
    cases = {
        "Good: sharp R waves, with P and T waves": ecg_mv,
        "Clipped: R waves with flat tops": 3 * ecg_mv,
        "Mains hum": ecg_mv + 0.5 * np.sin(2 * np.pi * 50 * time_s),
        "A loose electrode": loose_mv,
    }
    figure = Figure(figsize=(8.5, 4.6), layout="constrained")
    for axes, (title, skin_mv) in zip(figure.subplots(2, 2, sharex=True, sharey=True).flat, cases.items(), strict=True):
        _trace(axes, simulate(replace(subject, signals=skin_mv[:, None]), Setup()).capture.recording())
        axes.set_title(title, loc="left", fontsize=11)
        axes.label_outer()
    figure.supxlabel("The synthetic subject through a model of the AD8232. Dots are the beats found.", fontsize=9)
    return figure


def _trace(axes: Axes, recording: sternum.Recording) -> None:
    result = sternum.analyze(recording)
    time_s = np.arange(len(recording.signals)) / recording.fs
    axes.plot(time_s, np.asarray(recording.signals)[:, 0], color="#1f2933", linewidth=0.8)
    axes.plot(result.beats_s, np.full(len(result.beats_s), 1.75), "o", color="#56b4e9", markersize=4)
    for span in result.unusable:
        start_s, end_s = np.clip([span.start_s, span.end_s], *_SHOWN_S)
        if end_s > start_s:
            axes.axvspan(start_s, end_s, color="#e69f00", alpha=0.2, linewidth=0)
            axes.text((start_s + end_s) / 2, -1.8, span.reason, horizontalalignment="center", fontsize=9)
    axes.set(xlim=_SHOWN_S, ylim=(-1.95, 1.95), xlabel="Seconds", ylabel="mV")
    axes.spines[["top", "right"]].set_visible(False)
