"""Board files. Each defines `BOARD`, from the class of its MicroPython port."""

from machine import I2C, UART, WDT, Pin, Timer

from sternum_dsp.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_WATCHDOG_MS = const(8000)  # an RP2040 cannot wait longer than 8388


class Wiring:
    """GPIO numbers."""

    def __init__(
        self, channels: "tuple[tuple[int, int, int], ...]", sda: int, scl: int, uart: int, tx: int, rx: int
    ) -> None:
        self.channels = channels  # for each: the front end's output, its LO+ and its LO-
        self.sda = sda
        self.scl = scl
        self.uart = uart  # the peripheral's number
        self.tx = tx
        self.rx = rx


class Board:
    front_end: str  # the file in `sternum_fw.front_ends` that reads its own ADC
    ble_queues_on_heap: bool  # whether the BLE stack takes notifications without limit, where another raises ENOMEM
    usb_copied_to_uart: bool  # whether a write to USB also has to go through a UART

    # For `dma_adc`.
    adc_base: int  # the address of the ADC's registers
    adc_dreq: int  # the number of its DMA request
    # For `timer_adc`, with `converter` and `start_timer`.
    units_per_count: int  # of what `converter` reads. A count is 3.3 V / 4096 on every board.

    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring

    def lead_off_pins(self, channel: int) -> "list[Pin]":
        """Pulled down, so a front end that has no such outputs always has contact."""
        return [Pin(number, Pin.IN, Pin.PULL_DOWN) for number in self.wiring.channels[channel][1:]]

    def i2c(self) -> I2C:
        return I2C(0, scl=Pin(self.wiring.scl), sda=Pin(self.wiring.sda), freq=400_000)

    def uart(self, baudrate: int, buffer_bytes: int) -> UART:
        wiring = self.wiring
        return UART(wiring.uart, baudrate, tx=Pin(wiring.tx), rx=Pin(wiring.rx), txbuf=buffer_bytes, rxbuf=512)

    def start_watchdog(self) -> WDT:
        return WDT(timeout=_WATCHDOG_MS)

    if TYPE_CHECKING:  # what a subclass defines; as code it would only take memory

        def release_watchdog(self) -> None:
            """Let the user stay at the prompt. `WDT` has no method for that."""

        def converter(self, channel: int) -> "Callable[[], int]": ...

        def start_timer(self, period_us: int, callback: "Callable[[Timer], None]") -> Timer:
            """The period must be exact, or the front end would see ticks go missing.

            Hence `period` with `tick_hz`, which the ports take together though their type stubs do not.
            """
