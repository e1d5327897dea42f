"""The work on one file of `sternum analyze`, in whichever process or on whichever computer it is done."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from sternum.cli import failures, finished
from sternum.cli.finished import Answer, Entry
from sternum.errors import SternumError
from sternum.views import outputs

if TYPE_CHECKING:
    from sternum.files.events import Event
    from sternum.model.recording import Recording

_FORMS = ("text", "line", "rows")


@dataclass(frozen=True, kw_only=True)
class Request:
    """All that decides a file's results."""

    file: str = ""
    folder: str = field(default_factory=os.getcwd)  # that relative paths start from
    kind: str | None
    fs: float | None
    force_fs: float | None
    channels: Sequence[str]
    method: str
    mains_hz: float | None
    from_s: str | None
    to_s: str | None
    beats: Path | None = None
    window_s: float | None
    events: "Sequence[Event] | str | None" = None
    out: Path | None
    name: str = ""  # of its outputs

    def answer(self, entry: Entry | None, forms: Collection[str], program: str | None = None) -> Answer:
        """`forms` are the fields of the answer that are wanted; one that is kept gets them all.

        `program` is the asker's `finished.program()`, if the asker may be on another computer.
        """
        try:
            if program and program != finished.program():
                raise SternumError("the worker has another version of Sternum: install the same on every computer")
            answer = self._analyze(_FORMS if entry else forms)
        except Exception as error:  # noqa: BLE001
            return Answer.of_failure(self.file, failures.explain(error).replace(self._here(self.file), self.file))
        if entry:
            entry.save(answer)
        return answer

    def open(self) -> "Recording":
        from sternum.files import open_recording

        return open_recording(
            self._here(self.file), self.fs, kind=self.kind, channels=self.channels, force_fs=self.force_fs
        ).amended(file=self.file)

    def _here(self, path: str | Path) -> str:
        """A worker may have been started in another folder."""
        return os.fspath(path) if not path or os.getcwd() == self.folder else os.path.join(self.folder, path)

    def _analyze(self, forms: Collection[str]) -> Answer:
        import sternum
        from sternum.channels import pick_analysed
        from sternum.views.tables import study_rows
        from sternum.views.terminal import render

        recording = self.open()
        beats = self.beats and Path(self._here(self.beats))
        result = sternum.analyze(
            recording,
            kind=self.kind,
            channels=self.channels,
            method=self.method,
            mains_hz=self.mains_hz,
            from_s=self.from_s,
            to_s=self.to_s,
            beats_s=beats,
            window_s=self.window_s,
            events=self.events,
        )
        report = None
        if self.out:
            used = pick_analysed(recording, self.kind, self.channels, result.channels)
            report = self.out / outputs.write(used, result, Path(self._here(self.out)), self.name, keep=beats).name
        return Answer(
            render(result, False, report) if "text" in forms else "",
            render(result, True) if "line" in forms else "",
            study_rows(result, self.window_s is not None or self.events is not None) if "rows" in forms else [],
        )
