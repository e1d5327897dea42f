import itertools
from pathlib import Path

import pytest

from sternum_dsp import pipelines, viper
from sternum_fw.capabilities import BOARDS, TRANSPORTS, refusal
from sternum_fw.profiles import PROFILES
from sternum_sim.rig import Setup, assemble
from sternum_sim.runtimes import SimulatorError
from tests.firmware.bench import ramp

COLUMNS = [("usb", 115200), ("ble", 115200), ("uart", 115200), ("uart", 38400), ("uart", 9600)]


@pytest.mark.parametrize(
    ("combination", "reason"),
    [
        (("pico-w", "emg", "ble", 1), "bytes a second"),
        (("pico", "wearable", "ble", 1), "no radio: use usb"),
        (("pico-w", "emg", "uart", 1, 57600), "bytes a second"),
        (("pico-w", "cushion", "uart", 1, 9600), "bytes a second"),
        (("esp32-s3", "emg", "usb", 1), "soft timer"),
        (("esp32-c3", "emg", "uart", 1), "soft timer"),
        (("pico-w", "cushion", "usb", 2), "at most 1"),
        (("pico-w", "wearable", "usb", 0), "at least 1"),
        (("uno", "wearable", "usb", 1), "choose from esp32-c3"),
        (("pico-w", "eeg", "usb", 1), "choose from cushion"),
        (("pico-w", "wearable", "wifi", 1), "choose from ble"),
        (("pico-w", "wearable", "ble", 1, 115200, "é" * 12), "1 to 22 bytes"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(combination, reason):
    assert reason in refusal(*combination)


def test_the_firmware_refuses_the_same_combinations(on_micropython):
    combinations = list(itertools.product(BOARDS, PROFILES, TRANSPORTS, (1, 2, 3)))
    refused = [(BOARDS[board].module, *rest) for board, *rest in combinations if refusal(board, *rest)]
    script = f"""
from sternum_fw import app
for combination in {refused}:
    try:
        app.main(*combination)
    except ValueError as error:
        print(error)
"""
    assert on_micropython(script) == " ".join(refusal(*combination) for combination in refused).split()


def test_the_simulator_refuses_them_too():
    with pytest.raises(SimulatorError, match="use usb"), assemble(ramp(1, "emg"), "", Setup("emg", transport="ble")):
        pass


@pytest.mark.parametrize("board", BOARDS)
def test_machine_code_passes_no_buffer_to_a_kernel_that_is_bytecode(board):
    """It would arrive as a bare address."""
    for name, profile in PROFILES.items():
        pipelines.build(name, 1, "default", profile.worn)
    bytecode = {f for f in viper.FUNCTIONS if set(f.__module__.split(".")[1:-1]) & set(BOARDS[board].bytecode)}
    assert bool(bytecode) == bool(BOARDS[board].bytecode)
    taking_buffers = [f for f in bytecode if viper.ptr32 in f.__annotations__.values()]
    for caller in set(viper.FUNCTIONS) - bytecode:
        assert not any(caller.__globals__.get(name) in taking_buffers for name in caller.__code__.co_names), caller


def test_the_manual_shows_this_table():
    page = (Path(__file__).parents[2] / "docs" / "hardware.md").read_text("utf-8")
    rows = []
    for board in sorted(set(BOARDS) - {"simulator"}, reverse=True):
        cells = [
            ", ".join(name for name, p in PROFILES.items() if not refusal(board, name, link, len(p.channels), baudrate))
            or "none"
            for link, baudrate in COLUMNS
        ]
        rows.append(f"| `{board}` | {' | '.join(cells)} |\n")
    assert "".join(rows) in page


@pytest.mark.parametrize(
    ("profile", "channels", "motion"),
    [*(("wearable", c, m) for c in (1, 2) for m in (False, True)), ("cushion", 1, False), ("emg", 1, False)],
)
def test_the_store_holds_a_snapshot_of_the_kernels_beside_a_backlog(profile, channels, motion):
    state_bytes = 4 * sum(map(len, pipelines.build(profile, channels, "default", motion).states))
    chosen = PROFILES[profile]
    assert chosen.snapshot_backlog(state_bytes, channels, motion) >= 30
    assert chosen.snapshot_backlog(chosen.resend_bytes(channels, motion), channels, motion) == 0
