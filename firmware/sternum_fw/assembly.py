"""Puts a board, a front end, a profile's kernels, a store and a transport together. It is unloaded afterwards."""

import gc
import json
import os
import random
import sys

from sternum_dsp import REVISION, pipelines
from sternum_dsp.protocol import VERSION
from sternum_dsp.viper import const
from sternum_fw.boards import Board
from sternum_fw.front_ends import FrontEnd
from sternum_fw.profiles import PROFILES, Profile
from sternum_fw.transports import Transport
from sternum_fw.unloading import unload, unload_all_but

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from sternum_fw.accelerometer import Accelerometer
    from sternum_fw.battery import Battery
    from sternum_fw.loop import Loop
    from sternum_fw.monitor import Monitor

_HELD_MS = const(300)  # by the front end: a block, and twice the longest that the main loop is kept from it
_FLASH_HELD_MS = const(470)  # with a log in flash: the longest erase, what may wait before it, and a collection


def assemble(settings: "dict[str, Any]") -> "Loop":
    """`settings` holds the arguments of `app.main`."""
    board, transport, baudrate, name = (settings[key] for key in ("board", "transport", "baudrate", "name"))
    reason = _load("capabilities").refusal(
        board, settings["profile"], transport, settings["channels"], baudrate, name, front_end=settings["front_end"]
    )
    if reason:
        raise ValueError(reason)
    hardware: Board = _load("boards." + board.replace("-", "_")).BOARD
    for part, values in settings["config"].items():
        hardware.wiring[part].update(values)
    profile = PROFILES[settings["profile"]]
    if settings["storage"] != "none":
        _load("log.limits").apply(profile, settings)
    battery: "Battery | None" = _load("power").find_battery(hardware)
    if not settings["stages"]:  # whose load is unknown
        _load("power").lower_clock(hardware, transport, battery is not None)
    _forget("power battery log.limits")
    boot = random.getrandbits(29)
    # An ESP32's radio takes its memory from where the heap grows, so it must have it first.
    link = _open(hardware, profile, battery is not None, settings)
    try:
        link = _locked(link, boot, settings)
        _forget("transports.services transports.ble transports.heart_rate transports.window transports.lock")
        front_end = _front_end(hardware, profile, settings)
        _forget("capabilities front_ends.dma_adc front_ends.timer_adc")
        monitor = _monitor(hardware, profile, front_end, link, battery, boot, settings)
        if battery and hasattr(monitor, "log"):
            battery.suspend_log = monitor.log.suspend
        hardware.wiring = {}
        _forget("monitor outbox")
        idle_usb = None if transport == "usb" else _load("transports.usb").UsbTransport()
        return _load("loop").Loop(hardware, front_end, monitor, link, idle_usb)
    except BaseException:
        link.close()
        raise


def _load(module: str) -> "Any":
    return __import__("sternum_fw." + module, None, None, ["*"])


def _forget(modules: str) -> None:
    """The heap is fullest just before set-up ends, so what has done its part goes early."""
    for module in modules.split():
        unload("sternum_fw." + module)
    gc.collect()


def _open(hardware: Board, profile: Profile, battery: bool, settings: "dict[str, Any]") -> Transport:
    """The radio stays off, and its code out of memory, unless it is asked for."""
    transport = settings["transport"]
    if transport == "ble":
        strap = profile.worn and not settings["private"]
        heart_rate = _load("transports.heart_rate").HeartRate(profile.rate_hz) if strap else None
        window = _load("transports.window").Window() if hardware.ble_queues_on_heap else None
        model, revision = settings["profile"] + " on " + settings["board"], f"kernels {REVISION}, wire {VERSION}"
        services = _load("transports.services").Services(
            settings["name"], model, revision, strap, battery, bool(window)
        )
        return _load("transports.ble").BleTransport(services, heart_rate, window)
    if transport == "uart":
        uart = _load("transports.uart")
        return uart.UartTransport(hardware.uart(settings["baudrate"], uart.BUFFER_BYTES))
    if hardware.usb_copied_to_uart:
        return _load("transports.copied_usb").CopiedUsbTransport()
    return _load("transports.usb").UsbTransport()


def _locked(link: Transport, boot: int, settings: "dict[str, Any]") -> Transport:
    """A UART counts as a radio, since it leads to one. Without a key, no proof is ever right."""
    if settings["transport"] == "usb" or not (settings["private"] or settings["storage"] != "none"):
        return link
    key = bytes.fromhex(settings["key"]) or os.urandom(16)
    return _load("transports.lock").Lock(link, key, settings["private"], settings["transport"] == "uart", boot)


def _front_end(hardware: Board, profile: Profile, settings: "dict[str, Any]") -> FrontEnd:
    channels = settings["channels"]
    capability = _load("capabilities").BOARDS[settings["board"].replace("_", "-")]
    oversampling = capability.oversampling(profile, channels, settings["oversampling"])
    lead_off = profile.worn if settings["lead_off"] is None else settings["lead_off"]
    held_ms = _FLASH_HELD_MS if settings["storage"] == "flash" else _HELD_MS
    analog = settings["front_end"] == "ad8232"
    kind = _load("front_ends." + (hardware.front_end if analog else settings["front_end"])).FRONT_END
    front_end = kind(hardware, profile.rate_hz, channels, oversampling, lead_off, held_ms)
    if not analog:
        if settings["trial"]:
            front_end.new_trial(hardware.wiring["chip"])
        _forget("ecg_chips front_ends.pio_programs front_ends.chip front_ends." + front_end.name)
    return front_end


def _monitor(
    hardware: Board,
    profile: Profile,
    front_end: FrontEnd,
    link: Transport,
    battery: "Battery | None",
    boot: int,
    settings: "dict[str, Any]",
) -> "Monitor":
    """The large buffers come before the kernels, whose loading leaves holes in the heap. The rest comes after."""
    channels = front_end.channels
    sensor: "Accelerometer | None" = _load("accelerometer").find(hardware.i2c()) if profile.worn else None
    motion = sensor is not None
    gc.collect()
    store = _load("stores.ram").RamStore(
        profile.resend_bytes(channels, motion, front_end.bits), boot, settings["first_count"]
    )
    _forget("accelerometer stores.ram")
    loaded = set(sys.modules)
    pipeline = pipelines.build(settings["profile"], channels, settings["method"], motion, None, front_end.bridged)
    if settings["stages"]:
        from sternum_dsp.pipelines import own

        names = [stage["name"] for stage in settings["stages"]]
        own.extend(pipeline, own.installed(names, front_end.rate_hz, channels), channels, profile.block)
    if front_end.bits > 12:
        from sternum_dsp.pipelines import wide

        wide.extend(pipeline, front_end.bits, front_end.shift, channels)
    if battery:
        pipeline.stages.append((battery.follow, pipeline.events))
    description = json.dumps(_describe(profile, front_end, motion, settings), separators=(",", ":")).encode()
    unload_all_but(loaded, "sternum_dsp.")
    blocks = _load("blocks").Blocks(front_end, sensor, pipeline, store, boot, profile.block)
    _forget("blocks")
    backlog = profile.snapshot_backlog(4 * sum(map(len, pipeline.states)), channels, motion, front_end.bits)
    if settings["storage"] != "none":
        parts = (hardware, front_end, blocks, store, link, boot, description, backlog)
        return _load("log.setup").logging_monitor(settings["storage"], *parts)
    outbox = _load("outbox").Outbox(store, boot, description, blocks.message, blocks.crc)
    return _load("monitor").Monitor(front_end, blocks, outbox, link, boot, backlog)


def _describe(profile: Profile, front_end: FrontEnd, motion: bool, settings: "dict[str, Any]") -> "dict[str, object]":
    from sternum_dsp.pipelines.motion import RATE_HZ as MOTION_HZ

    description = {key: settings[key] for key in ("board", "profile", "method", "unit", "first_count", "stages")}
    description.update(
        runtime=sys.implementation.name + " " + ".".join(str(part) for part in sys.implementation.version[:3]),
        revision=REVISION,
        rate_hz=front_end.rate_hz,
        channels=profile.channels[: front_end.channels],
        counts_per_unit=settings["counts_per_unit"] or [1] * front_end.channels,
        motion_hz=MOTION_HZ if motion else 0,
        bits=front_end.bits,
        microvolts_per_count=front_end.microvolts_per_count,
        lead_off=front_end.lead_off,
        bridged=front_end.bridged,
    )
    if front_end.bits > 12:
        scale = [1 / front_end.microvolts_per_count] * front_end.channels
        description.update(front_end=settings["front_end"], shift=front_end.shift, unit="uV", counts_per_unit=scale)
    if settings["storage"] != "none":
        description.update(storage=settings["storage"], snapshots=front_end.channels == 1)  # see `log.limits`
    return description
