"""`sternum.simulate`: checks its arguments, feeds the simulated device, and writes what came of it."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from sternum.analysis import analyze
from sternum.channels import choose
from sternum.device import config as config_file
from sternum.device import edf
from sternum.device.messages import Block, Description
from sternum.device.receiver import Receiver, Watcher
from sternum.device.stages import StageSource, load
from sternum.errors import SternumError
from sternum.evaluation import simulation, subjects
from sternum.files import open_recording
from sternum.kinds import KIND_OF_PROFILE
from sternum.model import checks
from sternum.model.recording import Recording
from sternum.model.results import Result
from sternum.views import outputs
from sternum.views.progress import Progress
from sternum.views.text import counted, with_flags
from sternum_fw.capabilities import ANALOG, TRANSPORTS, refusal
from sternum_fw.ecg_chips import CHIPS
from sternum_fw.log import limits
from sternum_fw.profiles import PROFILES
from sternum_sim import terminal
from sternum_sim.adc import Adc
from sternum_sim.link import Faults
from sternum_sim.rig import Setup
from sternum_sim.runtimes import SimulatorError
from sternum_sim.storage import Storage
from sternum_sim.subject.walk import Walk

if TYPE_CHECKING:
    from sternum.views.live import LivePage

FilePath = str | os.PathLike[str]
Dropout = str | tuple[float, float]

_USUAL_S = {"wearable": 120.0, "cushion": 120.0, "emg": 60.0}  # enough for every rate, in a few seconds
_PORT_S = {"wearable": 3600.0, "cushion": 3600.0, "emg": 900.0}  # what can be synthesised without a long wait
_SHORTEST_SYNTHETIC_S = 10.0  # subjects need some breaths' time, whatever is cut from them afterwards
_LONGEST_SYNTHETIC_S = 86_400.0
_USUAL_VOLTS = 4.0  # of the cell that a board runs on, unless it hangs on USB
_RUNTIMES = ("micropython", "cpython", "rp2040")
_SPANS = "a start and a length above 0, in seconds, such as 30:5"
_UNSAVED = with_flags("Nothing was saved: for that, give `out=`.")
_FALLBACK = (
    "No MicroPython was found, so the firmware ran on CPython. To run it on MicroPython, put its unix port on PATH."
)


def simulate(
    recording: Recording | FilePath | None = None,
    *,
    profile: str = "wearable",
    fs: float | None = None,
    channels: Sequence[str | int] = (),
    seconds: float | None = None,
    adc_error: float = 3.0,
    loss: float = 0.0,
    corrupt: float = 0.0,
    dropout: Dropout | Sequence[Dropout] = (),
    seed: int = 0,
    method: str = "default",
    runtime: str | None = None,
    image: FilePath | None = None,
    transport: str | None = None,
    front_end: str = "ad8232",
    config: FilePath | None = None,
    stages: StageSource | Sequence[StageSource] = (),
    out: FilePath | None = None,
    live: bool = False,
    battery: float | None = None,
    storage: str = "none",
) -> Result:
    """Run the firmware on a simulated board, as the command `sternum simulate` does.

    The signal passes through a simulated [front end, ADC, board and link](docs/simulator.md). The host computes the
    device's results again. A difference raises nothing, so check `result.device.matches_host`.

    Args:
        recording: A file's path, or a `Recording`. By default the synthetic subject wears the device.
        profile: The device: `"wearable"` (ECG), `"cushion"` or `"emg"`.
        fs: The sampling rate in Hz, for a path whose file states none.
        channels: Those to feed to the device, by name or by index from 0.
        seconds: How much signal to run. By default all of the recording, or 120 s of the subject (60 s for EMG).
        adc_error: The most by which a conversion is off, in percent of its code. It does not apply to an ECG chip.
        loss: The share of frames lost in each direction, from 0 to 1.
        corrupt: The share of frames damaged in each direction, from 0 to 1.
        dropout: When the link is down: `(start_s, length_s)`, or a list of such pairs.
        seed: The same seed gives the same subject, ADC errors and link faults.
        method: The kernels: `"default"`, or for the wearable `"published"`.
        runtime: What runs the firmware: `"micropython"`, `"cpython"` or `"rp2040"`, an emulated Pico. By default
            MicroPython, or CPython if there is none.
        image: MicroPython for the Pico as a UF2 file, which `runtime="rp2040"` needs.
        transport: The link: `"ble"`, `"usb"` or `"uart"`. By default BLE, and USB for EMG and the emulated Pico.
        front_end: What measures the ECG: `"ad8232"`, `"ads1292r"` or `"max30003"`.
        config: A TOML file as for `sternum flash`. Its gain is used, and its pins are not.
        stages: Python files with [kernels of your own](docs/guides/kernel.md). What they emit is in
            `result.stage_events`.
        out: A folder for the report, tables, annotations and EDF+ recording. By default nothing is written.
        live: Run in real time, and serve the live page. Its address is printed to standard error.
        battery: The cell's voltage, from 3 to 4.3, or 0 for none. By default 4, and none on USB.
        storage: `"flash"` or `"sd"` for a device that [keeps a log](docs/storage.md), which fills in a long drop-out.

    Returns:
        A `Result` of what the device computed, as the host received it, with `device` and `link`.

    Raises:
        SternumError: An argument is wrong, a file cannot be used, or the firmware failed.

    Examples:
        >>> result = sternum.simulate(seconds=10, loss=0.2, dropout=(3, 2))
        >>> result.device.matches_host, len(result.link.gaps)
        (True, 0)
    """
    return Bench(**locals()).run(sys.stderr).result


class ArgumentError(SternumError):
    """An argument is wrong whatever the files hold, which a command reports as wrong usage."""


@dataclass(frozen=True)
class Outcome:
    result: Result
    report: Path | None


@dataclass
class Bench:
    """The arguments of `simulate`, as they were given."""

    recording: Any
    profile: Any
    fs: Any
    channels: Any
    seconds: Any
    adc_error: Any
    loss: Any
    corrupt: Any
    dropout: Any
    seed: Any
    method: Any
    runtime: Any
    image: Any
    transport: Any
    front_end: Any
    config: Any
    stages: Any
    out: Any
    live: Any
    battery: Any
    storage: Any

    def __post_init__(self) -> None:
        try:
            self._setup = self._checked_setup()
            self._check_input()
            self.out = _path("out", self.out)
        except SternumError as error:
            raise ArgumentError(str(error)) from None

    def run(self, announcements: TextIO) -> Outcome:
        """`announcements` gets the address of the live page."""
        if self.out:
            outputs.prepare(self.out)
        recording, setup = self._prepare(_USUAL_S)
        if not self.live:
            return self._run(recording, setup, None)
        from sternum.views.live import LivePage

        with LivePage(from_start=True) as page:
            print(f"Live page: {page.url}", file=announcements, flush=True)
            outcome = self._run(recording, setup, page)
            page.conclude(f"The report is {outcome.report}, with the recording beside it." if self.out else _UNSAVED)
        return outcome

    def _run(self, recording: Recording, setup: Setup, page: "LivePage | None") -> Outcome:
        with _watching(recording, self.profile, page) as watch:
            simulated = simulation.simulate(recording, setup, watch)
        if page:
            page.conclude("")
        result, capture = simulated.result, simulated.capture
        assert result.device is not None
        if self.runtime is None and not result.device.runtime.startswith("micropython"):
            result = replace(result, notes=[*result.notes, _FALLBACK])
        received = replace(capture.recording(), channels=recording.channels)
        result._with_signal(received.loaded)
        if not self.out:
            return Outcome(result, None)
        name = f"synthetic-{self.profile}" if self.recording is None else "recording-simulated"
        if recording.file:
            [name] = outputs.choose_names([recording.file], self.out, "-simulated")
        with Progress("Writing the report"):
            return Outcome(result, outputs.write(received, result, self.out, name, lambda to: edf.save(to, capture)))

    def serve(self, announce: Callable[[str, Sequence[str]], object]) -> None:
        """Be a board on a pseudo-terminal. `announce` gets its path, and the notes on the input."""
        recording, setup = self._prepare(_PORT_S)
        analog = setup.analog(recording.signals, recording.fs, recording.units)
        try:
            terminal.serve(analog, recording.units[0], setup, lambda path: announce(path, recording.notes))
        except SimulatorError as error:
            raise SternumError(str(error)) from error

    def _checked_setup(self) -> Setup:
        profile = checks.one_of("profile", self.profile, PROFILES)
        method = checks.one_of("method", self.method, ("default", "published"), "the device has")
        if method == "published" and profile != "wearable":
            raise SternumError(f"the {profile} profile has only the default `method=`: use analyze for published")
        runtime = self.runtime if self.runtime is None else checks.one_of("runtime", self.runtime, _RUNTIMES)
        transport = self.transport if self.transport is None else checks.one_of("transport", self.transport, TRANSPORTS)
        if self.image is not None and runtime != "rp2040":
            raise SternumError("`image=` is for the emulated Pico: give `runtime='rp2040'` too, or leave it out")
        if runtime == "rp2040" and transport not in (None, "usb"):
            raise SternumError("the emulated Pico has no `transport=` but usb")
        if not isinstance(self.seed, Integral) or not 0 <= int(self.seed) < 2**32:
            raise checks.refusal("seed", self.seed, "a whole number from 0 to 4294967295")
        loss, corrupt = (checks.number(n, getattr(self, n), "a share from 0 to 1", 0, 1) for n in ("loss", "corrupt"))
        setup = Setup(
            profile,
            method,
            Adc(checks.number("adc_error", self.adc_error, "a percentage from 0 to 100", 0, 100)),
            Faults(loss, corrupt, _dropouts(self.dropout)),
            int(self.seed),
            runtime,
            transport=transport,
            walk=Walk() if self.recording is None and PROFILES[profile].worn else None,
            image=_path("image", self.image),
            storage=Storage(checks.one_of("storage", self.storage, limits.STORAGES)),
        )
        volts = _USUAL_VOLTS * (setup.transport_used != "usb") if self.battery is None else self.battery
        if not isinstance(volts, Real) or volts:
            volts = checks.number("battery", volts, "volts from 3 to 4.3, or 0 for none", 3, 4.3)
        setup = replace(setup, battery_mv=round(1000 * float(volts)))
        if reason := refusal(setup.board, profile, setup.transport_used, 1):
            raise SternumError(f"`transport=`: {reason}")
        self.config = _path("config", self.config)
        setup = replace(setup, front_end=checks.one_of("front_end", self.front_end, (ANALOG, *CHIPS)))
        if reason := _refusal(setup, 1):
            raise SternumError(f"`front_end=`: {reason}")
        if reason := limits.refusal(setup.board, profile, setup.storage.kind):
            raise SternumError(f"`storage=`: {reason}")
        return setup

    def _check_input(self) -> None:
        is_file = isinstance(self.recording, str | os.PathLike)
        if not (is_file or isinstance(self.recording, Recording | None)):
            raise checks.refusal("recording", self.recording, "a file's path, or a sternum.Recording of an array")
        if self.fs is not None and not is_file:
            raise SternumError("`fs=` is the rate of a FILE that states none: give a file, or leave it out")
        self.channels = checks.channels(self.channels)
        if self.seconds is not None:
            self.seconds = checks.number("seconds", self.seconds, "a time above 0", math.ulp(0), sys.float_info.max)
            if self.recording is None and self.seconds > _LONGEST_SYNTHETIC_S:
                raise SternumError(f"the synthetic subject lasts at most `seconds={_LONGEST_SYNTHETIC_S:g}`")

    def _prepare(self, usual_s: dict[str, float]) -> tuple[Recording, Setup]:
        files = load(self.stages)
        recording = self._load(usual_s)
        simulation.check_stages(files, self.profile, self.method, len(recording.channels))
        return recording, replace(self._setup, stages=files, **self._gain())

    def _gain(self) -> dict[str, Any]:
        """What the config file changes of a `Setup`."""
        gain = self.config and config_file.load_gain(self.config, self._setup.front_end)
        if not gain:
            return {}
        return {"gain": gain} if self._setup.front_end == ANALOG else {"config": {"chip": {"gain": gain}}}

    def _load(self, usual_s: dict[str, float]) -> Recording:
        """The channels that go to the device."""
        recording, seconds, kind = self.recording, self.seconds, KIND_OF_PROFILE[self.profile]
        if recording is None:
            seconds = seconds or usual_s[self.profile]
            subject = subjects.default_subject(self.profile, max(seconds, _SHORTEST_SYNTHETIC_S), self._setup.seed)
            recording = subjects.as_recording(subject)
        elif not isinstance(recording, Recording):
            recording = open_recording(recording, self.fs, kind=kind, channels=self.channels)
        if recording.marks or not recording.samples:
            raise SternumError("the recording has no samples: give one that has")
        if seconds and seconds < recording.seconds:
            recording = recording.cut(0, max(1, round(seconds * recording.fs)))
        _, chosen = choose(recording, kind, self.channels)
        room = len(PROFILES[self.profile].channels)
        limit, name = f"The {self.profile} profile", self._setup.front_end
        if name in CHIPS and _refusal(self._setup, room):
            link = f"over {self._setup.transport_used} " * (CHIPS[name].leads >= room)
            room, limit = 1, f"The {name.upper()} {link}".strip()
        fed = recording.pick(chosen[:room]).loaded()
        if self.recording is not None:
            analyze(fed.cut(0, 0), kind=kind, channels=[0])  # refuses too low a rate
        if chosen[room:]:
            dropped = ", ".join(recording.channels[index] for index in chosen[room:])
            note = f"{limit} takes {counted(room, 'channel')}, so it did not get {dropped}."
            fed = replace(fed, notes=[*fed.notes, f"{note} Choose with `channels=`."])
        return fed


def _refusal(setup: Setup, channels: int) -> str | None:
    return refusal(setup.board, setup.profile, setup.transport_used, channels, front_end=setup.front_end)


def _path(name: str, value: object) -> Path | None:
    return None if value is None else Path(checks.path(name, value))


def _dropouts(given: Any) -> tuple[tuple[float, float], ...]:
    """One pair or "30:5", or a list of them."""
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given] * (given is not None)
    spans = []
    for item in [items] if items and isinstance(items[0], Real) else items:
        try:
            start_s, length_s = map(float, item.split(":") if isinstance(item, str) else item)
        except (TypeError, ValueError, OverflowError):
            start_s = length_s = math.nan
        if not (0 <= start_s < math.inf and 0 < length_s < math.inf):
            raise checks.refusal("dropout", item, _SPANS)
        spans.append((start_s, length_s))
    return tuple(spans)


@contextmanager
def _watching(recording: Recording, profile: str, page: "LivePage | None") -> Iterator[Watcher]:
    """As fast as it goes; or, for the live page, in real time."""
    with Progress(f"Running the {profile} firmware", recording.seconds) as progress:
        started_s = None

        def watch(receiver: Receiver, arrivals: Sequence[Description | Block], now_s: float) -> None:
            nonlocal started_s
            progress.update(done=now_s)
            if page:
                page.watch(receiver, arrivals, now_s)
                started_s = started_s or time.monotonic()
                time.sleep(max(0.0, started_s + now_s - time.monotonic()))

        yield watch
