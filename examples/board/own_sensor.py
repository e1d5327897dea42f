"""Prints the beats and breaths of an ECG amplifier on GPIO 26 of a Pico. See docs/embedding.md."""

import time
from collections import deque

from machine import ADC, Pin, Timer

from sternum_dsp.ecg import Ecg

ecg = Ecg(rate_hz=250, bits=16)
adc, codes = ADC(Pin(26)), deque((), 250)  # noqa: RUF037 (MicroPython needs both arguments)
timer = Timer(freq=250, hard=True, callback=lambda _: codes.append(adc.read_u16()))
while True:
    time.sleep_ms(100)
    for event in ecg.feed(codes.popleft() for _ in range(len(codes))):
        print(event.kind, event.time_s, event.rate_bpm)
