"""The device's filters, designed and run by SciPy, for signals that lack no sample."""

import numpy as np
from scipy import signal

from sternum.model.arrays import Floats


def emg_band(lead: Floats, fs: float) -> Floats:
    """100 to 600 Hz: an elliptic high-pass of the sixth order, and a Butterworth low-pass of the second."""
    high = signal.ellip(6, 1, 50, 100, "highpass", fs=fs, output="sos")
    return signal.sosfilt(np.vstack([high, signal.butter(2, 600, fs=fs, output="sos")]), lead)


def emg_envelope(lead: Floats) -> Floats:
    """The rectified signal under a triangular window of 31 samples."""
    window = signal.windows.triang(31)
    return signal.lfilter(window / window.sum(), 1, np.abs(lead))


def ballistic_band(pressure: Floats, fs: float) -> Floats:
    """The heartbeat's part of a cushion's signal: two poles at 11 Hz, and three high-pass ones at 2.465 Hz."""
    band = _low_pass(_low_pass(pressure, 11, fs), 11, fs)
    for _ in range(3):
        band = band - _low_pass(band, 2.465, fs)
    return band


def bounce(milli_g: Floats, fs: float) -> Floats:
    """From readings × 3, the acceleration along gravity (1,024 mg long) from 0.257 to 1.145 Hz."""
    gravity = milli_g[0] + _low_pass(milli_g - milli_g[0], 0.257, fs)
    upward = ((milli_g - gravity) * gravity).sum(axis=1) / 1024
    return _low_pass(_low_pass(upward, 1.145, fs), 1.145, fs)


def _low_pass(values: Floats, corner_hz: float, fs: float) -> Floats:
    """One pole, as of a resistor and a capacitor."""
    pole = np.exp(-2 * np.pi * corner_hz / fs)
    return signal.lfilter(*signal.zpk2tf([0], [pole], 1 - pole), values, axis=0)
