"""What differs between rp2 and esp32, and the I2C bus, which needs the same care on both."""

import sys
from time import sleep_us

import machine
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

IS_RP2 = sys.platform == "rp2"

# ESP32 builds from 1.25 refuse the virtual timer -1.
TIMER_ID = -1 if IS_RP2 else 0

_HALF_CLOCK_US = const(5)
_TIMEOUT_BITS = const(1000)  # three of our longest transfers; the default of 50 ms would stall every light


def i2c_opener(bus: "Any", sda: int, scl: int, hz: int) -> "Callable[[], Any]":
    """A function that opens the bus, first freeing it if a chip is holding SDA low."""

    def open_bus() -> "Any":
        pin = machine.Pin
        data = pin(sda, pin.OPEN_DRAIN, pin.PULL_UP, value=1)
        clock = pin(scl, pin.OPEN_DRAIN, pin.PULL_UP, value=1)
        if not data.value():
            # Nine clocks for the rest of a byte and its acknowledge, then a STOP.
            for line, level in ((clock, 0), (clock, 1)) * 9 + ((clock, 0), (data, 0), (clock, 1), (data, 1)):
                line.value(level)
                sleep_us(_HALF_CLOCK_US)
        timeout = _TIMEOUT_BITS * 1_000_000 // hz
        if bus == "soft":
            return machine.SoftI2C(scl=clock, sda=data, freq=hz, timeout=timeout)
        return machine.I2C(bus, scl=clock, sda=data, freq=hz, timeout=timeout)

    return open_bus
