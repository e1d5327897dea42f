"""The necklace's wiring diagram, with its pins taken from the firmware."""

from sternum_fw.wiring import usual

# A Pico's pins 1 to 40: down its left side with the USB socket up, and back up its right.
_PINS = (  # noqa: SIM905
    "GP0 GP1 GND GP2 GP3 GP4 GP5 GND GP6 GP7 GP8 GP9 GND GP10 GP11 GP12 GP13 GND GP14 GP15 "
    "GP16 GP17 GND GP18 GP19 GP20 GP21 GND GP22 RUN GP26 GP27 AGND GP28 VREF 3V3 3V3_EN GND VSYS VBUS"
).split()
_LEFT, _RIGHT, _TOP, _PITCH = 290, 470, 62, 22  # of the Pico's pins
_MODULE_TOP = 560  # of the AD8232
_INK, _FAINT, _SIGNAL, _POWER = "#1f2933", "#9aa5b1", "#0072b2", "#d55e00"


def diagram() -> str:
    """As SVG."""
    pins = usual("RP2040")
    analog = {name: f"GP{numbers[0]}" for name, numbers in pins["analog"].items()}
    sda, scl = (f"GP{pins['accelerometer'][name]}" for name in ("sda", "scl"))
    divider = f"GP{pins['battery']['pin']}"
    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 920 710" font-family="Helvetica, Arial, sans-serif">',
        '<rect width="920" height="710" fill="#fff"/>',
        *_accelerometer(sda, scl),
        *_amplifier(analog["output"], analog["lo_plus"], analog["lo_minus"]),
        *_battery(divider),
        *_pico({*analog.values(), sda, scl, divider, "VSYS", "3V3", "AGND"}),
        _text(600, 590, "All points marked 3.3 V are joined, and so", "start"),
        _text(600, 610, "are all grounds. The modules' other pins stay open.", "start"),
        _text(600, 640, "This circuit has not been built.", "start"),
        "</svg>\n",
    ]
    return "\n".join(parts)


def _pico(used: set[str]) -> list[str]:
    middle = (_LEFT + _RIGHT) // 2
    parts = [_box(_LEFT, 40, _RIGHT - _LEFT, 462), _box(middle - 26, 22, 52, 30), _text(middle, 42, "USB")]
    parts.append(_text(middle, 430, "Pico W", bold=True))
    for index, name in enumerate(_PINS):
        x, y = _place(index)
        inward, side = (1, "start") if x == _LEFT else (-1, "end")
        colour = _INK if name in used else _FAINT
        label = f"{index + 1} {name}" if x == _LEFT else f"{name} {index + 1}"
        parts += [_dot(x, y, colour), _text(x + 10 * inward, y + 5, label, side, colour, name in used)]
    return parts


def _accelerometer(sda: str, scl: str) -> list[str]:
    (_, top), (_, bottom) = _pin(sda), _pin(scl)
    parts = [_box(50, top - 38, 150, bottom - top + 76), _text(96, top + 6, "LIS3DH", bold=True)]
    parts.append(_text(96, top + 26, "optional"))
    for label, y in (("VIN", top - _PITCH), ("SDA", top), ("SCL", bottom), ("GND", bottom + _PITCH)):
        parts.append(_text(192, y + 5, label, "end"))
    wires = _wire(f"M200 {top}H{_LEFT}M200 {bottom}H{_LEFT}", _SIGNAL)
    return [*parts, wires, _supply(200, top - _PITCH, 20), _ground(200, bottom + _PITCH, 30)]


def _amplifier(output: str, lo_plus: str, lo_minus: str) -> list[str]:
    parts = [_box(180, _MODULE_TOP, 390, 76), _text(375, _MODULE_TOP + 44, "AD8232 module", bold=True)]
    for label, pin, x in (("LO+", lo_plus, 210), ("LO−", lo_minus, 254), ("OUTPUT", output, 494), ("GND", "AGND", 548)):
        parts.append(_wire("M{} {}H{}V{}".format(*_pin(pin), x, _MODULE_TOP), _INK if pin == "AGND" else _SIGNAL))
        parts.append(_text(x, _MODULE_TOP + 18, label))
    parts += [_text(188, _MODULE_TOP + 55, "3.3V", "start"), _supply(180, _MODULE_TOP + 50, -20)]
    for label, x in (("RA", 315), ("LA", 375), ("RL", 435)):
        parts += [_wire(f"M{x} {_MODULE_TOP + 76}v24"), _dot(x, _MODULE_TOP + 102, _INK, 8)]
        parts.append(_text(x, _MODULE_TOP + 130, label))
    ground_y = _pin("AGND")[1]
    return [*parts, _dot(548, ground_y + 60, _INK), _ground(548, ground_y + 60, 30), _supply(*_pin("3V3"), 20)]


def _battery(divider: str) -> list[str]:
    (_, y), (_, tap) = _pin("VSYS"), _pin(divider)
    return [
        _wire(f"M{_RIGHT} {y}H560m0 -10v20m0 -10l18 -10v20zm18 0H720m36 0H820v40", _POWER),
        _text(570, y - 20, "Schottky diode"),
        _wire(f"M756 {y}l-34 -14", _POWER),
        _text(738, y - 20, "switch"),
        _wire(f"M800 {y + 40}h40m-30 10h20m-10 0v20"),
        _ground(820, y + 70),
        _text(836, y + 32, "+"),
        _text(848, y + 50, "cell", "start"),
        _wire(f"M660 {y}v30", _POWER),
        _wire(f"M660 {y + 70}V{tap + 24}M{_RIGHT} {tap}H760v39", _SIGNAL),
        *(_box(652, top, 16, 40) + _text(674, top + 25, "100 kΩ", "start") for top in (y + 30, tap + 24)),
        _wire(f"M746 {tap + 39}h28m-28 9h28m-14 0v16"),
        _text(782, tap + 49, "100 nF", "start"),
        _dot(660, y, _POWER),
        _dot(660, tap, _SIGNAL),
        _ground(660, tap + 64),
        _ground(760, tap + 64),
        _text(712, tap + 116, "optional: the cell's level"),
    ]


def _pin(name: str) -> tuple[int, int]:
    return _place(_PINS.index(name))


def _place(index: int) -> tuple[int, int]:
    return (_LEFT, _TOP + _PITCH * index) if index < 20 else (_RIGHT, _TOP + _PITCH * (39 - index))


def _supply(x: int, y: int, lead: int) -> str:
    side = "start" if lead > 0 else "end"
    return _wire(f"M{x} {y}h{lead}", _POWER) + _text(x + lead * 5 // 4, y + 5, "3.3 V", side, _POWER, True)


def _ground(x: int, y: int, lead: int = 0) -> str:
    return _wire(f"M{x} {y}h{lead}v14m-11 0h22m-18 5h14m-10 5h6")


def _wire(path: str, colour: str = _INK) -> str:
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="2"/>'


def _box(x: int, y: int, width: int, height: int) -> str:
    return f'<rect x="{x}" y="{y}" width="{width}" height="{height}" rx="3" fill="#f3f5f7" stroke="{_INK}"/>'


def _dot(x: int, y: int, colour: str, radius: int = 4) -> str:
    return f'<circle cx="{x}" cy="{y}" r="{radius}" fill="{colour}"/>'


def _text(x: int, y: int, words: str, side: str = "middle", colour: str = _INK, bold: bool = False) -> str:
    weight = ' font-weight="bold"' * bold
    return f'<text x="{x}" y="{y}" text-anchor="{side}" font-size="13" fill="{colour}"{weight}>{words}</text>'
