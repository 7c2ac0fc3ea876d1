"""The MCU: which it is, what it has, and its pins. Each module here gives one peripheral a common face."""

import os
import sys
from machine import Pin
from micropython import const, schedule

from .._checks import ConfigError

if False:
    from .._types import Action, Callable

_MOST_EDGES = const(4)

IS_RP2 = sys.platform == "rp2"
RELEASE = sys.implementation.version[:3]
VIRTUAL_TIMERS = IS_RP2 or RELEASE >= (1, 29)

# Oldest: the C6's machine.Timer never fires before 1.26.
# Trains: PIO state machines, or RMT channels besides the one that machine.bitstream takes.
# ADC: the ends of its range, and the voltage that the slope of its raw counts gives at full scale.
# Unlike tuples, lists are not kept with the module's code.
# fmt: off
_MCUS: "dict[str, list]" = {  # type: ignore[type-arg]
    #                    ---------- PWM ----------
    #           oldest   bits channels frequencies trains buses timers DAC pins  ADC in mV
    "rp2040":  [(1, 24), 16,  16,      8,          8,     2,    0,     [],       [0, 3300, 3300]],
    "rp2350":  [(1, 24), 16,  24,      12,         12,    2,    0,     [],       [0, 3300, 3300]],
    "esp32":   [(1, 24), 16,  16,      8,          7,     2,    4,     [25, 26], [150, 3040, 3440]],
    "esp32s2": [(1, 24), 13,  8,       4,          3,     2,    4,     [17, 18], [0, 2500, 2500]],
    "esp32s3": [(1, 24), 13,  8,       4,          3,     2,    4,     [],       [0, 3100, 3100]],
    "esp32c3": [(1, 24), 13,  6,       4,          1,     1,    2,     [],       [0, 2500, 2500]],
    "esp32c6": [(1, 26), 16,  6,       4,          1,     1,    2,     [],       [0, 3200, 3300]],
    "":        [(1, 24), 0,   0,       0,          0,     0,    1,     [],       [0, 2500, 2500]],
}
# fmt: on

# Not sys.implementation._machine, from which some builds leave the chip out.
_BOARD, _CHIP = os.uname().machine.rsplit(" with ", 1)

RADIO_GPIOS = (23, 24, 25, 29) if "Pico W" in _BOARD or "Pico 2 W" in _BOARD else ()


def _family(chip: str) -> str:
    """The table's name for a chip such as RP2350-RISCV, ESP32-S2FN4R2 or ESP32-PICO-D4."""
    name = chip.lower().replace("-", "")
    if name.startswith("rp"):
        return name[:6]
    # A later ESP32 has a series letter and a number. Anything else after the 32 is a package or a build.
    end = 6
    while name[end : end + 1].isdigit():
        end += 1
    return name[:end] if end > 6 and name[5] in "chps" else name[:5]


NAME = _family(_CHIP) if _family(_CHIP) in _MCUS else ""
_OLDEST, PWM_BITS, PWM_CHANNELS, PWM_FREQUENCIES, TRAINS, BUSES, TIMERS, DAC_GPIOS, ADC_MV = _MCUS[NAME]
STACK = {"rp2040": 8192, "rp2350": 12288}.get(NAME, 1 << 29)  # an ESP32 stops safely at the end of its own
_NAMES = ", ".join(sorted(_MCUS)[1:])
del _MCUS, _family


def require(name: str) -> None:
    """Refuse to go on unless this is the MCU called `name`: pins and limits differ on any other."""
    if not NAME:
        raise ConfigError("mcu: the %s is not supported; use %s" % (_CHIP, _NAMES))
    if name != NAME:
        raise ConfigError("mcu: %r is not this board's %s; flash a board file for %r" % (name, _CHIP, NAME))
    if RELEASE < _OLDEST:
        raise ConfigError("mcu: the %s needs MicroPython %d.%d or newer; install that" % ((_CHIP,) + _OLDEST))


def open_pin(name: str, gpio: int) -> Pin:
    """The pin, left as it is, if this board has it to spare."""
    if gpio in RADIO_GPIOS:
        raise ConfigError("%s: GPIO %d belongs to this board's radio; choose another pin" % (name, gpio))
    try:
        return Pin(gpio)
    except ValueError:
        raise ConfigError("%s: this MCU has no GPIO %d" % (name, gpio))


def gpio_of(pin: Pin) -> int:
    """Pin has no accessor for its number, but prints as Pin(5) or Pin(GPIO5, mode=...)."""
    return int(repr(pin)[4:].replace("GPIO", "").replace(")", ",").split(",")[0])


class Watch:
    """Calls `handler` softly at a pin's first edge since take(), and `at_once` at each, perhaps with no heap.

    After a few edges it stops listening until the next take(), so that no signal can starve other callbacks.
    """

    def __init__(self, pin: Pin, handler: "Action", at_once: "Callable[[Pin], None] | None" = None) -> None:
        self.pin, self._at_once = pin, at_once
        self._on_edge, self._handler = self._edge, lambda _: handler()
        self._edges, self._listening = 0, False
        self.take()

    def take(self) -> int:
        """The edges since the last call, as far as it has counted."""
        edges, self._edges = self._edges, 0
        if not self._listening:
            self._listening = True
            if IS_RP2:  # on an ESP32 a handler always waits for the running callback to end
                self.pin.irq(self._on_edge, Pin.IRQ_FALLING | Pin.IRQ_RISING, hard=True)
            else:
                self.pin.irq(self._on_edge, Pin.IRQ_FALLING | Pin.IRQ_RISING)
        return edges

    def close(self) -> None:
        self.pin.irq(None)

    def _edge(self, pin: Pin) -> None:
        if self._at_once:
            self._at_once(pin)
        self._edges += 1
        if self._edges == _MOST_EDGES:
            self._listening = False
            pin.irq(None)
        elif self._edges == 1:
            try:
                schedule(self._handler, None)
            except RuntimeError:  # the queue is full, and the next tick or poll will find it
                pass
