"""DICOM waveforms. Only the waveform and the time of its acquisition are loaded: nothing about the patient."""

import re
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom.filereader import read_dataset, read_preamble
from pydicom.waveforms.numpy_handler import multiplex_array

from sternum.errors import SternumError
from sternum.files import limits
from sternum.files.dates import from_compact
from sternum.files.frames import Series, assemble_series
from sternum.files.parts import Part, read_one
from sternum.files.request import Request
from sternum.files.unpacking import inflated_size, room_for
from sternum.model.recording import Recording

_LOADED = [
    "WaveformSequence",
    "Modality",
    "AcquisitionDateTime",
    "TimezoneOffsetFromUTC",
    "LongitudinalTemporalInformationModified",
]
_FILE_META = 2  # the group of elements that is never compressed
_WHAT = "a DICOM file"


def read(path: Path, request: Request) -> Recording:
    with limits.library_errors(_WHAT):
        _check_deflated(path, room_for(path, request))
        data = pydicom.dcmread(path, stop_before_pixels=True, force=True, specific_tags=_LOADED)
        groups = list(enumerate(data.get("WaveformSequence") or ()))
        # A derived group is a median beat.
        groups = [(n, group) for n, group in groups if group.get("WaveformOriginality") != "DERIVED"] or groups
        limits.check_variables(len(groups))
        parts = [_part(data, n, group) for n, group in groups]
    if not parts:
        raise SternumError("it holds no DICOM waveform, and may be an image or a report: export the ECG as a waveform")
    return read_one(parts, request)


def _check_deflated(path: Path, room_bytes: int) -> None:
    """pydicom inflates such a file whole."""
    with path.open("rb") as file:
        read_preamble(file, force=True)
        meta = read_dataset(file, False, True, stop_when=lambda tag, *_: tag.group != _FILE_META)
        if meta.get("TransferSyntaxUID") == pydicom.uid.DeflatedExplicitVRLittleEndian:
            inflated_size(file.read(), room_bytes, raw=True)


def _part(data: Any, index: int, group: Any) -> Part:
    if group.WaveformSampleInterpretation in ("MB", "AB"):
        raise SternumError("its DICOM waveform is sound: export the ECG as a waveform")
    limits.check_channels(len(group.ChannelDefinitionSequence))
    counts = multiplex_array(data, index, as_raw=True)
    padding = np.frombuffer(group.get("WaveformPaddingValue") or b"", np.uint8)[: counts.itemsize].view(counts.dtype)
    if data.original_encoding[1] is False:  # big-endian
        counts, padding = counts.byteswap(), padding.byteswap()
    series = [
        _series(channel, np.where(np.isin(column, padding), np.nan, column), float(group.SamplingFrequency), data)
        for channel, column in zip(group.ChannelDefinitionSequence, counts.T, strict=True)
    ]
    load = partial(assemble_series, series, start_time=_start_time(data, group))
    return Part(f"group {index + 1}", [one.labels for one in series], len(counts), load)


def _series(channel: Any, counts: Any, rate_hz: float, data: Any) -> Series:
    source, unit = (
        (channel.get(sequence) or [{}])[0] for sequence in ("ChannelSourceSequence", "ChannelSensitivityUnitsSequence")
    )
    is_lead = re.match(r"5\.6\.3-9-|2:\d+$", str(source.get("CodeValue"))) or data.get("Modality") == "ECG"
    gain = float(channel.get("ChannelSensitivity") or 1) * float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
    name = str(source.get("CodeMeaning") or channel.get("ChannelLabel") or "")[:120].partition(",")[0]
    values = counts * gain + float(channel.get("ChannelBaseline") or 0)
    return Series(name, str(unit.get("CodeValue") or "")[:20], "ECG" * bool(is_lead), rate_hz, values)


def _start_time(data: Any, group: Any) -> datetime | None:
    if data.get("LongitudinalTemporalInformationModified") in ("MODIFIED", "REMOVED"):
        return None
    text = str(data.get("AcquisitionDateTime") or "")
    start = from_compact(text + str(data.get("TimezoneOffsetFromUTC") or "")) or from_compact(text)
    return start and start + timedelta(milliseconds=float(group.get("MultiplexGroupTimeOffset") or 0))
