"""`sternum analyze`."""

import os
import sys
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from sternum.cli import failures, finished, options
from sternum.cli.finished import Answer, Entry
from sternum.cli.jobs import in_order
from sternum.cli.request import Request
from sternum.errors import SternumError
from sternum.views import outputs
from sternum.views.progress import Progress
from sternum.views.text import counted

_PRINTED_AT_ONCE = 2**20  # characters
_DIED = "the process that analysed it was killed, probably for lack of memory: use fewer --jobs, or larger workers"
_NOT_CSV = (".xlsx", ".xls", ".ods", ".parquet", ".json")  # programs would refuse a CSV file under these names


def analyze(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="WFDB, EDF, text, workbooks, MATLAB, DICOM, beat intervals and more."),
    ],
    kind: options.Kind = None,
    fs: options.Fs = None,
    force_fs: options.ForceFs = None,
    channels: options.Channels = None,
    method: options.Method = "default",
    mains: options.Mains = None,
    from_s: options.From = None,
    to_s: options.To = None,
    beats: options.Beats = None,
    window_s: options.Window = None,
    events: options.Events = None,
    as_json: options.Json = False,
    out: options.Out = None,
    table: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Write one table, with a row for each file, window or event."),
    ] = None,
    jobs: Annotated[int, typer.Option(metavar="N", min=1, help="How many files to work on at once.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, which must see the same paths.")
    ] = None,
    redo: Annotated[bool, typer.Option("--redo", help="Also analyse the files that an earlier run finished.")] = False,
) -> int:
    """Find beats, breaths and rhythm in recordings.

    Results come in the order given, and a file that fails does not stop the others. With --out or --table, a batch
    that is run again skips the files that are finished.
    """
    options.check_method(method, kind)
    options.check_windows(window_s, events)
    if table:
        files = _prepare_table(table, files)
    if out:
        outputs.prepare(out)
    shared = Request(
        kind=kind,
        fs=fs,
        force_fs=force_fs,
        channels=channels or [],
        method=method,
        mains_hz=float(mains) if mains else None,
        from_s=from_s,
        to_s=to_s,
        window_s=window_s,
        out=out,
    )
    requests = _requests(shared, files, beats, events)
    entries = [_entry(request, table) if len(files) > 1 else None for request in requests]
    forms = ["line" if as_json else "text", *["rows"] * bool(table)]
    rows: list[Mapping[str, object]] = []
    failed = False
    with (
        Progress(_doing(files, 0), len(files) if len(files) > 1 else None) as progress,
        closing(_answers(requests, entries, forms, redo, jobs, scheduler, progress)) as answers,
    ):
        for done, (file, answer) in enumerate(zip(files, answers, strict=True), 1):
            with progress.hidden():
                if answer.failed:
                    failures.report_file(file, answer.text, as_json)
                elif as_json:
                    _print_long(answer.line)
                else:
                    print(answer.text, end="\n" if done == len(files) else "\n\n", flush=True)
                progress.update(_doing(files, done), done)
            rows += answer.rows if table else []
            failed |= answer.failed
    if table:
        from sternum.views.tables import write_study

        write_study(rows, table)
    return int(failed)


def _print_long(line: str) -> None:
    """In parts, since encoding it whole would hold a week's 50 MB twice."""
    for start in range(0, len(line), _PRINTED_AT_ONCE):
        print(line[start : start + _PRINTED_AT_ONCE], end="")
    print(flush=True)


def _doing(files: Sequence[str], done: int) -> str:
    name = Path(files[min(done, len(files) - 1)]).name
    return f"Analysing {name}" + (f" ({done} of {len(files)} done)" if len(files) > 1 else "")


def _prepare_table(table: Path, files: list[str]) -> list[str]:
    """The files to analyse: `*.csv` also matches the table of the last run, which is no recording."""
    if table.suffix.lower() in _NOT_CSV:
        raise typer.BadParameter(f"the table is CSV: name it {table.stem}.csv.", param_hint="'--table'")
    if os.path.lexists(table):
        if not table.is_file():
            raise SternumError(f"{table} is not a file: give --table the name of a CSV file")
        with table.open("rb") as file:
            head = file.readline(2**16).removeprefix(b"\xef\xbb\xbf").replace(b'"', b"")
        others = [name for name in files if not (os.path.exists(name) and table.samefile(name))]
        if not others or (head and not (head.startswith(b"file") and b"error" in head)):
            raise typer.BadParameter(f"{table} exists, and is no table of results to replace.", param_hint="'--table'")
        files = others
    outputs.prepare(table.parent, "--table")
    return files


def _requests(shared: Request, files: Sequence[str], beats: Path | None, events: str | None) -> list[Request]:
    names = outputs.choose_names(files, shared.out) if shared.out else [""] * len(files)
    requests = [
        replace(shared, file=file, name=name, beats=own)
        for file, name, own in zip(files, names, _beats_tables(files, beats), strict=True)
    ]
    if events is None:
        return requests
    from sternum.files.events import check_events, of_file

    listed = check_events(events)
    return [replace(request, events=of_file(listed, request.file)) for request in requests]


def _beats_tables(files: Sequence[str], beats: Path | None) -> list[Path | None]:
    """For each file, its own. A folder need not hold one for every file."""
    if beats is None or (len(files) == 1 and not beats.is_dir()):
        return [beats] * len(files)
    if not beats.is_dir():
        raise typer.BadParameter("one table fits one file: for several, give their folder.", param_hint="'--beats'")
    paths = outputs.beats_tables(files, beats)
    if not any(path.exists() for path in paths):
        raise SternumError(f"{beats} holds no table such as {paths[0].name}: name them as --out does")
    return [path if path.exists() else None for path in paths]


def _entry(request: Request, table: Path | None) -> Entry | None:
    if request.out:
        place, report = request.out / f".{request.name}.finished", request.out / f"{request.name}.html"
    elif table:
        place, report = table.with_name(f".{table.name}.finished") / finished.digest(request.file), None
    else:
        return None
    return Entry.of(request, request.file, request.beats, place, report)


def _answers(
    requests: Sequence[Request],
    entries: Sequence[Entry | None],
    forms: Sequence[str],
    redo: bool,
    jobs: int,
    scheduler: str | None,
    progress: Progress,
) -> Generator[Answer]:
    """A finished answer is read when its turn comes, so that a cohort's are never all in memory."""
    kept = [not redo and entry is not None and entry.load() is not None for entry in entries]
    if any(kept) and sys.stderr.isatty():
        with progress.hidden():
            failures.complain(f"{counted(sum(kept), 'file')} finished earlier, and only --redo analyses those again")
    program = finished.program() if scheduler else None
    tasks = [(*task, forms, program) for *task, done in zip(requests, entries, kept, strict=True) if not done]
    with in_order(Request.answer, tasks, jobs, None, scheduler) as fresh:
        for request, entry, done in zip(requests, entries, kept, strict=True):
            if done and entry:
                yield entry.load() or request.answer(entry, forms)
            else:
                yield next(fresh) or Answer.of_failure(request.file, _DIED)
