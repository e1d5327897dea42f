"""`sternum view`."""

import contextlib
import os
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sternum.cli import failures, options
from sternum.cli.request import Request
from sternum.views import outputs
from sternum.views.progress import Progress
from sternum.views.text import plain

if TYPE_CHECKING:
    from sternum.model.recording import Recording
    from sternum.views.viewer.session import Session

_TURN_S = 0.0005  # of each thread: a window of samples must not wait behind the figures of a week


def view(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A recording, as for analyze.")],
    kind: options.Kind = None,
    fs: options.Fs = None,
    force_fs: options.ForceFs = None,
    channels: options.Channels = None,
    method: options.Method = "default",
    mains: options.Mains = None,
    from_s: options.From = None,
    to_s: options.To = None,
    beats: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="The table of beats to edit. Default: FILE.beats.csv."),
    ] = None,
    window_s: options.Window = None,
    events: options.Events = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep FILE.beats.csv here, and not beside the recording.")
    ] = None,
) -> int:
    """Browse a recording, and correct its beats.

    It prints an address on this computer, and serves it until Ctrl-C. Edits are saved as they are made, in the table
    that --beats reads. The recording is never changed.
    """
    options.check_method(method, kind)
    options.check_windows(window_s, events)
    if beats and beats.exists() and os.path.exists(file) and beats.samefile(file):
        raise typer.BadParameter("it is the recording, which is never changed: name another.", param_hint="'--beats'")
    if out:
        outputs.prepare(out)

    from sternum.views.viewer.server import serve

    asked = Request(
        file=file,
        kind=kind,
        fs=fs,
        force_fs=force_fs,
        channels=channels or [],
        method=method,
        mains_hz=float(mains) if mains else None,
        from_s=from_s,
        to_s=to_s,
        beats=beats,
        window_s=window_s,
        events=events,
        out=out,
    )
    with contextlib.ExitStack() as serving:
        try:
            with Progress(f"Analysing {Path(file).name}"):
                recording, session, others = _analyse(asked)
                url, table = serving.enter_context(serve(recording, session, others)), session.table
        except Exception as error:  # noqa: BLE001
            failures.report_file(file, failures.explain(error), as_json=False)
            return 1
        with contextlib.suppress(KeyboardInterrupt):
            sys.setswitchinterval(_TURN_S)
            print(url, flush=True)
            print(_advice(table.path, table.exists), file=sys.stderr, flush=True)
            while True:
                time.sleep(3600)
    return 0


def _analyse(asked: Request) -> tuple["Recording", "Session", "Recording | None"]:
    """The channels that were analysed, their marks, and the file's other channels."""
    from sternum.analysis import find_marks
    from sternum.channels import analysed_first
    from sternum.files.events import check_events, of_file
    from sternum.selection import select
    from sternum.views.viewer.session import Session
    from sternum.views.viewer.table import Table

    whole = asked.open()
    listed = None if asked.events is None else of_file(check_events(asked.events), asked.file)
    part = select(whole, from_s=asked.from_s, to_s=asked.to_s)
    stretch_s = (part.from_s, part.from_s + part.recording.seconds)
    is_part = part.recording.samples < whole.samples
    table = Table(_table_path(asked.file, asked.beats, asked.out, stretch_s if is_part else None))
    chosen = select(
        whole, from_s=asked.from_s, to_s=asked.to_s, beats_s=table.stored, window_s=asked.window_s, events=listed
    )
    found = find_marks(chosen.recording, asked.kind, asked.channels, asked.method, asked.mains_hz)
    session, count = Session(chosen, found, table), len(found.source.channels)
    if whole.marks:
        return chosen.recording, session, None
    order = analysed_first(whole, asked.kind, asked.channels, found.source.channels)
    others = _others(asked, whole, found.source.kind, order[count:], stretch_s) if order[count:] else None
    return chosen.recording.pick(order[:count]), session, others


def _others(
    asked: Request, whole: "Recording", kind: str, indices: list[int], stretch_s: tuple[float, float]
) -> "Recording":
    """If any was slowed down to the rate of the analysis, they are opened again at their own."""
    from sternum.files import open_recording
    from sternum.files.frames import RESAMPLED

    if not (asked.fs or asked.force_fs) and any(note.lower().startswith(RESAMPLED) for note in whole.notes):
        whole = open_recording(asked.file, kind=kind, channels=indices)
    return whole.pick(indices).cut(*(round(time_s * whole.fs) for time_s in stretch_s))


def _table_path(file: str, beats: Path | None, out: Path | None, stretch_s: tuple[float, float] | None) -> Path:
    """A table holds all beats, so a new one of a stretch must not pass for that of the whole recording."""
    if beats:
        return outputs.beats_tables([file], beats)[0] if beats.is_dir() else beats
    path = (out or Path(file).parent) / outputs.edits_name(file)
    if stretch_s and not path.exists():
        name = path.name.removesuffix(".beats.csv")
        return path.with_name(f"{name}.{stretch_s[0]:.10g}-{stretch_s[1]:.10g}.beats.csv")
    return path


def _advice(table: Path, exists: bool) -> str:
    if not os.access(table.parent, os.W_OK):
        saving = f"Edits cannot be saved in {table.parent}: to make any, give --out a folder that can be written."
    else:
        saving = (
            f"It goes on from the beats in {table}, and saves edits there."
            if exists
            else f"Edits are saved in {table}."
        )
    return plain(f"Open that address in a browser. {saving} Ctrl-C stops.")
