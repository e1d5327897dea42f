"""The leads and the noise that the network learns from, at 250 Hz. Nobody who is held out is read."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
import sleepecg
import wfdb
from scipy import ndimage, signal

from sternum import detect_beats
from sternum.evaluation.matching import match
from sternum.evaluation.records import read_annotations
from sternum.evaluation.split import for_fitting
from sternum.model.arrays import Floats, Ints
from sternum_sim.subject import artefacts, ecg
from sternum_sim.subject.artefacts import log_uniform
from sternum_sim.subject.heart import RHYTHMS, Heart
from tools.beat_network import FS
from tools.benchmarks import DATA

_REACH = 18  # samples from a mark to the centre of its complex, at most
_PIECE = 60  # beats: long records are cut up, so that a piece has one usual beat
_CLIP_S = 20
BEFORE, AFTER = 30, 120  # samples of a single beat around its centre


@dataclass(frozen=True, eq=False)
class Lead:
    samples: Floats
    beats: Ints  # the centres of the complexes
    sure: bool = True  # or else the beats are only a guess, and the lead teaches quality alone
    noisy: bool = False  # as people labelled it


def hearts(rng: np.random.Generator) -> dict[str, list[Lead]]:
    found = {name: list(_annotated(name)) for name in ("mitdb", "svdb", "exercise")}
    found |= {name: list(_many_leads(name)) for name in ("ludb", "rhythm12", "bidmc")}
    handheld = list(_handheld())
    found["cinc2017"] = [lead for lead in handheld if lead.sure]
    found["cinc2017, unsure"] = [lead for lead in handheld if not lead.sure and not lead.noisy]
    found["cinc2017, noisy"] = [lead for lead in handheld if lead.noisy]
    found["ectopic"] = [lead for name in ("mitdb", "svdb") for lead in found[name] if _ectopic_share(lead) > 0.03]
    found["subject"] = [_subject(rng) for _ in range(400)]
    found["drawn"] = [_drawn(rng) for _ in range(2500)]
    return found


def ventricular_beats() -> list[list[Floats]]:
    """For each lead that has some: its ventricular beats, from `BEFORE` samples ahead to the end of the T wave."""
    found = []
    for record in [*for_fitting(DATA / "mitdb"), *for_fitting(DATA / "svdb")]:
        marks = read_annotations(record, "atr", wfdb.rdheader(str(record)).fs)
        times_s = marks.times_s[np.isin(marks.symbols, list("VEF"))]
        following_s = np.append(marks.beats_s, 0)[np.searchsorted(marks.beats_s, times_s, "right")]
        places = np.rint(times_s[(following_s - times_s > 0.55) & (times_s > 1)] * FS).astype(int)
        if len(places):
            found += [[lead[at - BEFORE : at + AFTER] for at in _centred(lead, places)[:200]] for lead in _read(record)]
    return found


def _ectopic_share(lead: Lead) -> float:
    cuts = np.diff(lead.samples[lead.beats[1:-1, None] + np.arange(-_REACH, _REACH + 1, 3)])
    usual = np.median(cuts, axis=0)
    return float(np.mean(cuts @ usual < 0.5 * np.linalg.norm(cuts, axis=1) * np.linalg.norm(usual)))


def noises(rng: np.random.Generator) -> dict[str, list[Floats]]:
    """Channel 0 of `em` is the noise in the scored lead of `nstdb`, and is left out."""
    found = {kind: [_artefact(kind, rng) for _ in range(500)] for kind in artefacts.KINDS}
    found["em"] = _read(DATA / "nstdb" / "em")[1:]
    found["ma"] = _read(DATA / "nstdb" / "ma")
    found["bw"] = _read(DATA / "nstdb" / "bw")
    found["acceleration"] = [axis for record in for_fitting(DATA / "dsads") for axis in _read(record)]
    found["respiration"] = [_read(record)[3] for record in for_fitting(DATA / "bidmc")]
    return found


def _resample(samples: Floats, fs: float) -> Floats:
    ratio = Fraction(FS / fs).limit_denominator(200)
    centred = np.nan_to_num(samples - np.nanmean(samples))
    return signal.resample_poly(centred, ratio.numerator, ratio.denominator, padtype="edge").astype(np.float32)


def _read(record: Path) -> list[Floats]:
    read = wfdb.rdrecord(str(record))
    return [_resample(column, read.fs) for column in read.p_signal.T]


def _artefact(kind: str, rng: np.random.Generator) -> Floats:
    fs = rng.choice([100, 125, 128, 200, 250, 250, 250, 300, 360, 500, 1000])
    return _resample(artefacts.synthesize(kind, _CLIP_S, fs, rng), fs)


def _centred(samples: Floats, marks: Ints) -> Ints:
    """Marks lie on R here and on S there. The centre of a complex's curvature is the same for every annotator."""
    curvature = ndimage.gaussian_filter1d(samples, 2.5, order=2) ** 2
    marks = marks[(marks >= _REACH) & (marks < len(samples) - _REACH)]
    offsets = np.arange(-_REACH, _REACH + 1)
    weights = curvature[marks[:, None] + offsets] + 1e-20
    return marks + np.rint(weights @ offsets / weights.sum(axis=1)).astype(int)


def _pieces(samples: Floats, beats: Ints) -> Iterator[Lead]:
    beats = _centred(samples, beats)
    for first in range(0, len(beats) - 4, _PIECE):
        part = beats[first : first + _PIECE + 1]
        piece = samples[part[0] : part[-1] + 1]
        if np.diff(part).max() < 3 * FS and np.diff(part).min() > 0.2 * FS and np.ptp(piece) > 0:
            yield Lead(piece, part - part[0])  # a longer interval is ventricular flutter, or signal that was lost


def _annotated(name: str) -> Iterator[Lead]:
    for record in for_fitting(DATA / name):
        beats_s = read_annotations(record, "atr", wfdb.rdheader(str(record)).fs).beats_s
        for index, samples in enumerate(_read(record)):
            pieces = list(_pieces(samples, np.rint(beats_s * FS).astype(int)))
            yield from pieces[:: 1 + index]  # a second lead often hides beats that were marked in the first


def _many_leads(name: str) -> Iterator[Lead]:
    """Beats that nobody marked are those of the published detector on all leads, if SleepECG agrees on some lead."""
    for record in for_fitting(DATA / name):
        leads = _read(record)[: 3 if name == "bidmc" else 12]
        if name == "ludb":
            beats = np.rint(read_annotations(record, "ii", 500).beats_s * FS).astype(int)
        else:
            beats = detect_beats(np.column_stack(leads), FS, method="published-velocity")
            if not any(_agrees(lead, beats, len(beats) // 300) for lead in leads[:3]):
                continue
        for lead in leads:
            yield from _pieces(lead, beats)


def _agrees(lead: Floats, beats: Ints, allowed: int = 0) -> bool:
    if len(beats) < 6 or np.ptp(lead) == 0:
        return False
    other = sleepecg.detect_heartbeats(lead.astype(float), FS)
    counts = match(beats[1:-1] / FS, other[(other > beats[0] + 40) & (other < beats[-1] - 40)] / FS, 0.1)
    return counts.missed + counts.false <= allowed


def _handheld() -> Iterator[Lead]:
    with (DATA / "cinc2017" / "labels.csv").open() as file:
        labels = {row["record"]: row["label"] for row in csv.DictReader(file)}
    for record in for_fitting(DATA / "cinc2017"):
        lead, noisy = _read(record)[0], labels[record.name] == "noisy"
        beats = detect_beats(lead, FS, method="published-velocity")
        if not noisy and _agrees(lead, beats):
            yield from _pieces(lead, beats[1:-1])
        elif len(beats) > 3:
            yield Lead(lead, _centred(lead, beats), sure=False, noisy=noisy)


def _subject(rng: np.random.Generator) -> Lead:
    rhythm = "sinus" if rng.random() < 0.5 else str(rng.choice(RHYTHMS))
    rate_bpm = log_uniform(rng, 28, 290) if rhythm == "sinus" else rng.uniform(60, 110)
    heart = Heart(rate_bpm, rhythm=rhythm, ventricular_share=rng.choice([0, 0, 0.2]) * (rate_bpm < 130))
    leads, seed = (str(rng.choice(list(ecg.LEADS))),), int(rng.integers(1 << 30))
    tall = log_uniform(rng, 0.7, 6.5)
    subject = ecg.synthesize(25, FS, seed=seed, leads=leads, heart=heart, t_wave_scale=tall, noise_mv=0.003)
    beats = _centred(subject.signals[:, 0], np.rint(subject.beats_s * FS).astype(int))
    return Lead(subject.signals[beats[0] : beats[-1] + 1, 0], beats - beats[0])


def _drawn(rng: np.random.Generator) -> Lead:
    """Beats of Gaussian waves in any proportion, for the shapes that the recordings lack."""
    interval_s = log_uniform(rng, 0.3, 1.6)
    beats = np.cumsum(np.rint(FS * interval_s * rng.normal(1, rng.choice([0.01, 0.04, 0.1]), 14))).astype(int) + FS
    times_s = np.arange(-FS, FS + 1) / FS
    width_s, slow = log_uniform(rng, 0.007, 0.022), np.sqrt(interval_s)
    waves = [
        (0, width_s, 1),
        (-rng.uniform(2, 3) * width_s, width_s, -rng.choice([0, 0.15, 0.5]) * rng.random()),
        (rng.uniform(2, 4) * width_s, width_s * rng.uniform(0.8, 1.4), -rng.choice([0, 0.4, 1.2]) * rng.random()),
        (rng.uniform(3, 6) * width_s, width_s, rng.choice([0, 1.2]) * rng.random() * (width_s < 0.014)),
        (-rng.uniform(0.13, 0.24) * slow, rng.uniform(0.018, 0.035), rng.choice([0, 0.15, 0.3]) * rng.random()),
        (rng.uniform(0.22, 0.34) * slow, max(2.5 * width_s, rng.uniform(0.035, 0.07) * slow), rng.normal(0.2, 0.45)),
    ]
    waves = waves[:4] if rng.random() < 0.15 else waves  # P and T waves may be too small to see
    shape = sum(size * np.exp(-0.5 * ((times_s - at_s) / spread_s) ** 2) for at_s, spread_s, size in waves)
    samples = signal.oaconvolve(np.bincount(beats, rng.normal(1, 0.05, 14), beats[-1] + FS), shape, "same")
    beats = _centred(samples, beats)[1:-1]
    return Lead(samples[beats[0] : beats[-1] + 1], beats - beats[0])
