"""Delimited text: one reader for every table, told by `sources` what a known device's header means."""

from dataclasses import replace
from pathlib import Path

from sternum.files.columns import to_recording
from sternum.files.request import Request
from sternum.files.roles import Column, Role
from sternum.files.text.body import read_body
from sternum.files.text.decoding import open_text
from sternum.files.text.layout import find_layout, turn
from sternum.files.text.sources import describe
from sternum.model.recording import Recording


def read_text(path: Path, request: Request) -> Recording:
    with open_text(path) as text:
        layout = find_layout(text)
        if layout.sideways:
            text = turn(text, layout)
            layout = find_layout(text)
        header = describe(layout)
        body = read_body(text, header.layout, header.labels)
    columns = [
        Column(values, label.name, label.unit, label.sensor, label.role, header.layout.forms[index].clock, label.slower)
        for index, values in body.columns.items()
        if (label := header.labels[index]).role is not Role.NONE
    ]
    recording = to_recording(columns, request, header.rate_hz, body.no_contact)
    return replace(recording, notes=[*recording.notes, *header.notes, *body.notes])
