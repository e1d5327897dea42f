"""`sternum analyze`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import typer

from sternum.cli import failures, options
from sternum.cli.jobs import in_order
from sternum.views import outputs
from sternum.views.progress import Progress


def analyze(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="WFDB, EDF, text, workbooks, MATLAB, .acq, DICOM and more."),
    ],
    kind: Annotated[
        options.KindName | None,
        typer.Option(
            case_sensitive=False,
            help="The kind of signal; bcg is a cushion's, resp a belt's. Default: by the channels' names, ECG first.",
        ),
    ] = None,
    fs: options.Fs = None,
    force_fs: options.ForceFs = None,
    channels: options.Channels = None,
    method: options.Method = "default",
    mains: Annotated[Literal["50", "60"] | None, typer.Option(help="Mains hum in Hz, for EMG. Default: found.")] = None,
    as_json: options.Json = False,
    out: options.Out = None,
    jobs: Annotated[int, typer.Option(metavar="N", min=1, help="How many files to work on at once.")] = 1,
) -> int:
    """Find beats, breaths and rhythm in recordings.

    Results come in the order given, and a file that fails does not stop the others.
    """
    options.check_method(method, kind)
    if out:
        outputs.prepare(out)
    names = outputs.choose_names(files, out) if out else files
    request = _Request(kind, fs, force_fs, channels or [], method, float(mains) if mains else None, as_json, out)
    failed = False
    with (
        Progress(f"Analysing {Path(files[0]).name}", len(files) if len(files) > 1 else None) as progress,
        in_order(request.answer, list(zip(files, names, strict=True)), jobs, _DIED) as answers,
    ):
        for done, (file, answer) in enumerate(zip(files, answers, strict=True), 1):
            with progress.hidden():
                if answer.failed:
                    failures.report_file(file, answer.text, as_json)
                else:
                    print(answer.text, end="\n" if as_json or done == len(files) else "\n\n", flush=True)
                progress.update(f"Analysing {Path(files[min(done, len(files) - 1)]).name}", done)
            failed |= answer.failed
    return int(failed)


@dataclass(frozen=True)
class _Answer:
    """Text only, so that no signal travels back from a worker."""

    text: str
    failed: bool = False


_DIED = _Answer("the process that analysed it was killed, probably for lack of memory: use fewer --jobs", failed=True)


@dataclass(frozen=True)
class _Request:
    kind: str | None
    fs: float | None
    force_fs: float | None
    channels: list[str]
    method: str
    mains_hz: float | None
    as_json: bool
    out: Path | None

    def answer(self, file: str, name: str) -> _Answer:
        try:
            return _Answer(self._analyze(file, name))
        except Exception as error:  # noqa: BLE001
            return _Answer(failures.explain(error), failed=True)

    def _analyze(self, file: str, name: str) -> str:
        import sternum
        from sternum.channels import choose
        from sternum.views.terminal import render

        recording = sternum.read(file, self.fs, kind=self.kind, channels=self.channels, force_fs=self.force_fs)
        result = sternum.analyze(
            recording, kind=self.kind, channels=self.channels, method=self.method, mains_hz=self.mains_hz
        )
        if not self.out:
            return render(result, self.as_json)
        # The chosen channels come first, in case of twin names; an EMG's flow is used without being chosen.
        candidates = dict.fromkeys([*choose(recording, self.kind, self.channels)[1], *range(len(recording.channels))])
        used = recording.pick(
            [i for i in candidates if recording.channels[i] in result.channels][: len(result.channels)]
        )
        return render(result, self.as_json, outputs.write(used, result, self.out, name))
