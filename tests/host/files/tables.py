"""A small table in the layout of each known source, with what reading it must give."""

import json
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

ROWS = 600
NAME, BORN = "Erika Mustermann", "12.08.1964"


def beats(rows=ROWS, fs=250):
    """Microvolts with three decimals, on both sides of zero and of 1000."""
    time_s = np.arange(rows) / fs
    spikes = 1400 * np.exp(-(((time_s % 0.8 - 0.3) / 0.012) ** 2))
    return np.round(spikes + 60 * np.sin(7 * time_s) + np.random.default_rng(0).normal(0, 8, rows), 3)


UV = beats()
MV = np.round(UV / 1000, 3)
COUNTS = np.rint(UV / 4 + 400).astype(int)


@dataclass
class Table:
    lines: list
    fs: float
    channel: str
    values: np.ndarray
    unit: str = ""
    options: dict = field(default_factory=dict)  # the rate or channel that a user would have to give

    @property
    def text(self):
        return "\n".join(self.lines) + "\n"


def clock(seconds, start="2024-03-05 14:03:22.417"):
    return (datetime.fromisoformat(start) + timedelta(seconds=float(seconds))).isoformat("T", "milliseconds")


def _opensignals(*devices):
    described = {
        f"00:07:80:00:00:0{position}": {
            "position": position,
            "sampling rate": 1000,
            "comments": "",
            "column": ["nSeq", *digital, *sensors],
            "label": list(sensors),
            "sensor": list(sensors.values()),
        }
        for position, (digital, sensors) in reversed(list(enumerate(devices)))
    }
    return ["# OpenSignals Text File Format. Version 1", "# " + json.dumps(described), "# EndOfHeader"]


def _apple(keys, rate, lead, decimal, minus="-"):
    values = [NAME, f'"{BORN}"', "2024-03-05 14:03:22 +0100", "Sinus", "", "1.90", '"Watch6,2"', rate, lead, "µV"]
    header = [f"{key},{value}" for key, value in zip(keys.split(","), values, strict=True)]
    rows = [f"{value:.10g}".replace(".", decimal).replace("-", minus) for value in UV]
    lines = [*header[:8], "", "", *header[8:], "", *rows]
    return Table(lines, float(rate[:7].replace(",", ".")), "Lead I", UV, "µV")


def _openbci(names, row):
    header = ["%OpenBCI Raw EEG Data", "%Number of channels = 4", "%Sample Rate = 250.0 Hz", *names]
    lines = []
    for n, value in enumerate(UV):
        exg, arrival_ms = f"{-9000 + n % 7:.2f}, {value + 61000:.3f}, 0.00, -187500.02", n // 12 * 48
        lines.append(row.format(n % 256, exg, 1709647402417 + arrival_ms, clock(arrival_ms / 1000)[11:]))
    return Table(header + lines, 250, "EXG Channel 1", UV + 61000, "µV", {"channels": ["exg channel 1"]})


def _biopac(heading, lengths, row):
    header = [f"C:\\Data\\{NAME}.acq", "2 msec/sample", "3 channels"]
    header += ["RSP, X, RSPEC-R", "Volts", "ECG - ECG100C", "mV", "Digital input", "", heading, lengths]
    rows = [row.format(n / 30000, np.sin(n / 300), value) for n, value in enumerate(MV)]
    return Table(header + rows, 500, "ECG - ECG100C", MV, "mV")


def _physionet(header, row, time):
    rows = [row.format(time(n), "-" if n == 40 else f"{value:.3f}", np.sin(n / 50)) for n, value in enumerate(MV)]
    return Table(header + rows, 360, "MLII", np.where(np.arange(ROWS) == 40, np.nan, MV), "mV")


def _arduino(prefix, first, **options):
    off = (np.arange(ROWS) >= 200) & (np.arange(ROWS) < 260)
    rows = [prefix(n) + ("!" if off[n] else str(count)) for n, count in enumerate(COUNTS)]
    return Table([first, *rows], 200, "channel 0", np.where(off, np.nan, COUNTS), options=options)


def _sheet(header, time):
    return Table([header, *(f"{time(n)},{value:.3f}" for n, value in enumerate(UV))], 250, "ECG", UV, "uV")


def short_samples():
    """Every layout, in few lines."""
    rows = [f"{n / 100 + (n > 60) * n / 400:.4f}" for n in range(240)]
    return [
        *(table.lines[:60] for table in TABLES.values()),
        ["time,sensor,value", *(f"{t},{'HR' if n % 9 == 8 else 'ECG'},{COUNTS[n]}" for n, t in enumerate(rows[:60]))],
        ["t,ecg,hr", *(f"{t},,70" if n % 9 == 8 else f"{t},{COUNTS[n]}," for n, t in enumerate(rows[:60]))],
        ["t,channel,v", *(f"{t},{n % 2},{COUNTS[n]}" for n, t in enumerate(rows[:60]))],
        ["time,ecg", *(f"{t},{n % 7}" for n, t in enumerate(rows))],
        [f"BPM: {n}" if n % 9 == 8 else str(count) for n, count in enumerate(COUNTS[:60])],
        [
            "Original sample rate: 1 000 Hz",
            "fs=250",
            "Date: 13/02/2024 1:02:03 PM",
            "# Labels:= BCG",
            "1",
            "",
            "",
            "",
            "2",
        ],
        ["ticks,ecg", *(f"{638400000000000000 + 40000 * n},{n % 7}" for n in range(30))],
    ]


def _labchart():
    header = ["Interval=\t0.004 s", "ExcelDateTime=\t4.3831500000000000e+04\t01/01/20 12:00:00.000000"]
    header += ["TimeFormat=\tStartOfBlock", "DateFormat=\t", "ChannelTitle=\tBelt\tECG", "Range=\t10.000 V\t2.000 mV"]
    header += ["UnitName=\tmmHg\t*", "TopValue=\t56.44\t*", "BottomValue=\t-0.09\t*"]
    rows = [f"{n / 250:g}\t{np.sin(n / 99):.4f}\t{value}" + "\t#* Baseline" * (n == 9) for n, value in enumerate(MV)]
    return Table(header + rows, 250, "ECG", MV, "mV")


_EXG_NAMES = ", ".join(
    ["Sample Index", *(f"EXG Channel {n}" for n in range(4)), "Accel Channel 0, Other, Timestamp, Marker Channel"]
)
_POLAR_NS = 7_692_288

TABLES = {
    "bitalino": Table(
        _opensignals((["I1", "I2", "O1", "O2"], {"A2": "ECGBIT"}))
        + [f"{(n + 1) % 16}\t1\t1\t0\t0\t{count}\t" for n, count in enumerate(COUNTS)],
        1000,
        "A2",
        COUNTS,
        "counts",
    ),
    "opensignals_two_devices": Table(
        _opensignals((["DI"], {"CH1": "EMG", "CH2": "RESPIRATION"}), (["DI"], {"CH1": "ECG"}))
        + [f"{n}\t0\t{32000 + n * 37 % 91}\t{30000 + n}\t{n}\t0\t{count}\t" for n, count in enumerate(COUNTS)],
        1000,
        "CH1",
        COUNTS,
        "counts",
    ),
    "openbci_old": _openbci(["%First Column = SampleIndex"], "{0}, {1}, 0.040, 0.420, 0.238, {3}, {2}"),
    "openbci_new": _openbci(
        [_EXG_NAMES + ", Timestamp (Formatted)"], "{0}.0, {1}, 0.04, 192.0, {2}, 0.0, 2024-03-05 {3}"
    ),
    "polar": Table(
        ["Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]"]
        + [
            f"{clock(n // 73 * 0.5615)};{599616050941733632 + n * _POLAR_NS};{n * _POLAR_NS / 1e6};{round(value)}"
            for n, value in enumerate(UV)
        ],
        1e9 / _POLAR_NS,
        "ecg",
        np.rint(UV),
        "uV",
    ),
    "apple_english": _apple(
        "Name,Date of Birth,Recorded Date,Classification,Symptoms,Software Version,Device,Sample Rate,Lead,Unit",
        "513.625 hertz",
        "Lead I",
        ".",
    ),
    "apple_german": _apple(
        "Name,Geburtstag,Aufzeichnungsdatum,Klassifizierung,Symptome,Softwareversion,Gerät,Messrate,Ableitung,Einheit",
        "511,562 Hertz",
        "Ableitung I",
        ",",
    ),
    "apple_swedish": _apple(
        "Namn,Födelsedatum,Datum,Klassificering,Symtom,Version,Enhet,Samplingsfrekvens,Avledning,Enhet",
        "512,469 hertz",
        "Avledning I",
        ",",
        minus="\u2212",
    ),
    "apple_chinese": _apple(
        "姓名,出生日期,记录日期,分类,症状,软件版本,设备,采样速率,导联,单位", "512.469赫兹", "导联I", "."
    ),
    "biopac": _biopac("CH1\tCH2\tCH28\t", "600\t600\t600\t", "{1:.6g}\t{2:.6g}\t0\t"),
    "biopac_with_time": _biopac("min,CH1,CH2,CH28,", ",600,600,600,", "{0:.6g},{1:.6g},{2:.6g},0,"),
    "physionet_clock": _physionet(
        ["'Elapsed time','MLII','RESP'", "'hh:mm:ss.mmm','mV','NU'"],
        "'{}',{},{:.3f}",
        lambda n: f"{int((59 + n / 360) // 60)}:{(59 + n / 360) % 60:06.3f}",
    ),
    "physionet_interval": _physionet(
        ["'sample interval','MLII','RESP'", "'0.00277778 sec','mV','NU'"], "{},{},{:.3f}", str
    ),
    "rdsamp": _physionet(
        ["   Elapsed time\t   MLII\t   RESP", "      (seconds)\t   (mV)\t   (NU)"],
        "{:15.3f}\t{:>7}\t{:7.3f}",
        lambda n: n / 360,
    ),
    "arduino": _arduino(lambda n: "", "7", fs=200),
    "arduino_with_times": _arduino(lambda n: f"{clock(n // 7 * 0.035 + n // 7 % 3 * 0.002)[11:]} -> ", "2.401 -> 398"),
    "sheet_seconds": _sheet("Time (s),ECG (uV)", lambda n: f"{n / 250:.3f}"),
    "sheet_milliseconds": _sheet("time,ECG (uV)", lambda n: 4 * n),
    "sheet_unix": _sheet("timestamp,ECG (uV)", lambda n: 1709647402417 + 4 * n),
    "sheet_clock": _sheet("Zeit,ECG (uV)", lambda n: clock(n / 250, "2024-03-05 23:59:59") + "Z"),
    "labchart": _labchart(),
    "biosppy": Table(
        ["# Simple Text Format", "# Sampling Rate (Hz):= 250.00", "# Labels:= ECG", *map(str, MV)], 250, "ECG", MV
    ),
    "bare": Table([f"{value:.3f}" for value in MV], 250, "channel 0", MV, options={"fs": 250}),
}
