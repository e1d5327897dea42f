"""`sternum flash`."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from sternum.cli import options
from sternum.cli.asking import agreed
from sternum.errors import SternumError
from sternum_fw.capabilities import ANALOG, BAUDRATE, BOARDS, refusal
from sternum_fw.log import limits
from sternum_fw.profiles import PROFILES

if TYPE_CHECKING:
    from sternum.device.flashing import Found, Settings
    from sternum.device.prompt import Prompt
    from sternum.device.stages import StageFile


_SIMULATOR = "simulator"


def flash(
    board: Annotated[str, typer.Option(metavar="BOARD", help=f"One of {', '.join(BOARDS)}.")],
    profile: options.Profile,
    port: Annotated[
        str | None, typer.Option(metavar="PORT", help="Where it is. Default: the only USB serial port.")
    ] = None,
    transport: Annotated[
        Literal["ble", "usb", "uart"] | None,
        typer.Option(help="How the device sends. Default: ble; usb for emg or a pico."),
    ] = None,
    channels: Annotated[int, typer.Option(metavar="N", help="ECG leads of the wearable: 1 or 2.")] = 1,
    name: Annotated[str, typer.Option(metavar="BLE_NAME", help="What the device is called on BLE.")] = "Sternum",
    baudrate: options.Baudrate = BAUDRATE,
    front_end: options.FrontEnd = None,
    config: Annotated[Path | None, typer.Option(metavar="FILE.toml", help="Your own pins and gain.")] = None,
    stages: options.Stages = None,
    private: Annotated[
        bool, typer.Option("--private", help="Require the key for live data too; no Heart Rate service.")
    ] = False,
    new_key: Annotated[bool, typer.Option("--new-key", help="Replace the key that this board was given.")] = False,
    storage: options.Storage = "none",
    force: Annotated[bool, typer.Option("--force", help="Set another main.py aside without asking.")] = False,
) -> int:
    """Put the firmware on a board that runs MicroPython, and start it."""
    simulated = board == _SIMULATOR
    link = transport or ("usb" if simulated else BOARDS.get(board, BOARDS["pico"]).usual_transport(PROFILES[profile]))
    reason = refusal(
        board if board in BOARDS else repr(board),
        profile,
        link,
        channels,
        baudrate,
        name,
        front_end=front_end or ANALOG,
    )
    reason = reason or limits.refusal(board, profile, storage)
    if simulated and not (port and link == "usb"):
        reason = "the simulator board needs its --port, and has no --transport but usb"
    if private and link == "usb":
        reason = reason or "--private guards a radio, and usb has none: leave it out, or choose another --transport"
    if reason:
        raise typer.BadParameter(reason)

    from sternum.device import flashing, ports
    from sternum.device.config import load as load_config
    from sternum.device.prompt import Prompt
    from sternum.device.stages import load
    from sternum.evaluation.simulation import check_stages
    from sternum_sim import front_end as chain

    files = load(stages)
    check_stages(files, profile, "default", channels)
    settings = flashing.Settings(board, profile, link, channels, name, baudrate, [file.setting for file in files])
    worn = PROFILES[profile].worn
    parts = ["battery", *["accelerometer"] * worn, *["uart"] * (link == "uart"), *["card"] * (storage == "sd")]
    changes = load_config(config, board, front_end or ANALOG, channels, parts) if config else {}
    settings = replace(settings, front_end=front_end or ANALOG, config=changes, storage=storage)
    # Only the user knows what is wired to the board's own ADC, so without a word of it the samples stay counts.
    if gain := changes.get("analog", {}).pop("gain", chain.AD8232_GAIN if front_end == ANALOG and worn else None):
        settings = replace(settings, unit="uV", counts_per_unit=[gain * chain.COUNTS_PER_VOLT / 1e6] * channels)
    prompt = Prompt(port or ports.only_usb_port())
    found, kept = _install(prompt, settings, files, private=private, new_key=new_key, force=force)
    chip = f" with the {front_end.upper()}" if front_end else ""
    aside = f" The old main.py is now {kept}." if kept else ""
    print(f"Flashed and verified: {profile} on {board}{chip}, over {link}.{aside}")
    _advise(settings, prompt.port, files, private=private, has_log=found.has_log)
    return 0


def _install(
    prompt: "Prompt", settings: "Settings", files: Sequence["StageFile"], *, private: bool, new_key: bool, force: bool
) -> tuple["Found", str | None]:
    """What was on the board, and the new name of another main.py."""
    import tempfile

    from sternum.device import flashing, keys
    from sternum.views.progress import Progress
    from sternum_sim import runtimes
    from sternum_sim.pack import pack

    simulated = settings.board == _SIMULATOR
    with tempfile.TemporaryDirectory(prefix="sternum-") as scratch, Progress("connecting") as progress:
        folder = Path(scratch)
        found = flashing.probe(prompt)
        progress.update("compiling")
        try:
            if simulated:
                runtimes.stage(folder, runtimes.find_runtime("micropython"), files)
            else:
                runtimes.stage_for_board(folder, settings.capability, files)
        except runtimes.SimulatorError as error:
            raise SternumError(str(error)) from error
        flashing.check(found, settings, folder)
        if (settings.storage == "flash" or found.has_log) and not simulated:
            pack(folder, settings.profile)
        with progress.hidden():
            allowed = force or not found.foreign_main or agreed("The board has another main.py. Set it aside?")
        if not allowed:
            raise SternumError("the board has another main.py: give --force to keep it as main.py.old and go on")
        if settings.transport != "usb" or new_key:
            key = keys.of_board(found.serial.hex(), settings.name, new_key)
            settings = replace(settings, key=key.secret.hex(), private=private)
        progress.update("copying")
        kept = flashing.install(prompt, found, settings, folder)
        progress.update("starting")
        flashing.start(prompt, settings)
    return found, kept


def _advise(settings: "Settings", port: str, files: Sequence["StageFile"], *, private: bool, has_log: bool) -> None:
    from sternum.device import keys

    link = settings.transport
    address = {"ble": shlex.quote(settings.name), "usb": port, "uart": "PORT_OF_THE_BLUETOOTH_MODULE"}[link]
    if link == "uart" and settings.baudrate != BAUDRATE:
        address += f" --baudrate {settings.baudrate}"
    stages = "".join(f" --stage {shlex.quote(str(file.path))}" for file in files)
    if link != "usb":
        print(f"Its key is in {keys.folder()}: `sternum key` shows it, for another computer or a phone.")
        print("The radio is not encrypted" + ("." if private else ", and without --private anyone near can connect."))
    if settings.board != _SIMULATOR:
        print("Before electrodes go on a person, run the board on a battery or behind a USB isolator.")
    print(f"Next: sternum record {address}{stages} --out recording.edf")
    if settings.storage != "none":
        print(f"It logs from power-on. To fetch the log: sternum download {address} --out log")
    if has_log and settings.storage != "flash":
        print("Its flash keeps an earlier log, which it offers again when flashed with --storage flash.")
