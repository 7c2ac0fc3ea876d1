"""An I2C bus that can be freed and opened again, and that never keeps the other lights waiting for long."""

from errno import ETIMEDOUT
from machine import I2C, Pin, SoftI2C
from micropython import const
from time import sleep_us

from .._checks import choice
from .._guard import Guard, ident
from . import BUSES, IS_RP2, RELEASE, open_pin

if False:
    from .._types import Any, Callable

_HALF_CLOCK_US = const(5)
_TIMEOUT_BITS = const(1000)  # three of our longest transfers; the default of 50 ms would stall every light

# From 1.29 an ESP32 counts the timeout of a whole transfer in RTOS ticks of 10 ms, the first of them partial.
_LEAST_TIMEOUT_US = 30_000 if not IS_RP2 and RELEASE >= (1, 29) else 0


class BusGuard(Guard):
    """For chips that share a bus. Threads take turns among them all, and callbacks still reach each chip."""

    _bus = Guard()

    def run(self, action: "Callable[[], object]") -> bool:
        bus = self._bus
        turn: Any = bus.turns[bus.take(False)]
        try:
            turn.holder = ident()
            return bus.is_mine() and Guard.run(self, action)
        finally:
            turn.holder = 0
            turn.give()


class HeldBus:
    """Stands in for a bus with a line held low. It fails at once, where the hardware would time out."""

    def writeto(self, *_: object) -> int:
        raise OSError(ETIMEDOUT)

    readfrom_mem_into = writeto


def opener(bus: "int | str", sda: int, scl: int, hz: int) -> "Callable[[], I2C | SoftI2C | HeldBus]":
    """A function that frees the bus and opens it. Call it again whenever transfers keep failing."""
    choice("i2c", bus, tuple(range(BUSES)) + ("soft",))
    data, clock = open_pin("sda", sda), open_pin("scl", scl)
    timeout_us = _TIMEOUT_BITS * 1_000_000 // hz

    def open_bus() -> "I2C | SoftI2C | HeldBus":
        data.init(Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        clock.init(Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        if not data.value():
            _clock_out(data, clock)
        free = data.value() and clock.value()
        # Opened even if it is held, to give the pins back to whoever shares the bus.
        if isinstance(bus, str):
            i2c: I2C | SoftI2C = SoftI2C(scl=clock, sda=data, freq=hz, timeout=timeout_us)
        else:
            i2c = I2C(bus, scl=clock, sda=data, freq=hz, timeout=max(timeout_us, _LEAST_TIMEOUT_US))
        return i2c if free else HeldBus()

    return open_bus


def _clock_out(data: Pin, clock: Pin) -> None:
    """Nine clocks for the rest of a byte and its acknowledge, then a STOP."""
    for line, level in ((clock, 0), (clock, 1)) * 9 + ((clock, 0), (data, 0), (clock, 1), (data, 1)):
        line.value(level)
        sleep_us(_HALF_CLOCK_US)
