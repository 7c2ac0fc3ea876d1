"""An I2C bus that can be opened again, and freed first if a chip is holding SDA low."""

from time import sleep_us

import machine
from machine import Pin
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_HALF_CLOCK_US = const(5)
_TIMEOUT_BITS = const(1000)  # three of our longest transfers; the default of 50 ms would stall every light


def open_bus(bus: "Any", sda: int, scl: int, hz: int) -> "Any":
    data = Pin(sda, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
    clock = Pin(scl, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
    if not data.value():
        for _ in range(9):  # the rest of a byte, and its acknowledge
            _step(clock, 0)
            _step(clock, 1)
            if data.value():
                break
        for pin, level in (clock, 0), (data, 0), (clock, 1), (data, 1):  # STOP
            _step(pin, level)
    timeout = _TIMEOUT_BITS * 1_000_000 // hz
    if bus == "soft":
        return machine.SoftI2C(scl=clock, sda=data, freq=hz, timeout=timeout)
    return machine.I2C(bus, scl=clock, sda=data, freq=hz, timeout=timeout)


def _step(pin: Pin, level: int) -> None:
    pin.value(level)
    sleep_us(_HALF_CLOCK_US)
