"""PWM and pulse trains on the ESP32, S3 and C3."""

import sys
from time import sleep_us

import esp32
from machine import PWM, Pin
from micropython import const

from .._checks import ConfigError

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

DUTY_FULL = const(65536)

_CLOCK_HZ = const(80_000_000)
_DIVIDER_ERROR = 0.998  # the divider has 8 fraction bits, so a period can be 0.2 % short

_MODEL = sys.implementation._machine.replace("-", "").split(" with ")[-1]
# PWM bits, channels and timers; RMT channels besides machine.bitstream's; DAC pins
_BITS, _CHANNELS, _TIMERS, _TRAINS, DAC_GPIOS = {
    "ESP32": (16, 16, 8, 7, (25, 26)),
    "ESP32S3": (13, 8, 4, 3, ()),
}.get(_MODEL, (13, 6, 4, 1, ()))

_trains: "dict[int, Pin]" = {}  # by RMT channel


def pwm_timing(hz: int) -> "tuple[int, float]":
    """Ticks in a period, and the fewest nanoseconds that a tick can last."""
    steps = 1 << _BITS
    while steps * hz > _CLOCK_HZ:
        steps >>= 1
    return steps, _DIVIDER_ERROR * 1e9 / (hz * steps)


def pwm_conflict(gpio: int, hz: int, others: "dict[int, int]") -> str:
    if len(others) >= _CHANNELS:
        return "this MCU has only %d PWM channels; use fewer outputs" % _CHANNELS
    if len(set(others.values()) | {hz}) > _TIMERS:
        return "this MCU has only %d PWM timers; share a frequency with another light" % _TIMERS
    return ""


def open_pwm(pin: "Any", hz: int, dark: bool) -> PWM:
    if not dark and sys.implementation.version >= (1, 26):
        pin.init(hold=False)  # in case close_pwm() was cut short
        return PWM(pin, freq=hz, duty_u16=0)
    # A channel starts low, or before 1.26 at 50 %, so hold the pad until its own duty has come.
    pin.init(Pin.OUT, value=dark, hold=True)
    try:
        pwm = PWM(pin, freq=hz, duty_u16=65535 * dark)
        sleep_us(2_000_000 // hz + 200)
    finally:
        pin.init(hold=False)
    return pwm


def close_pwm(pwm: PWM, pin: "Any", dark: bool) -> None:
    pin.init(Pin.OUT, value=dark, hold=True)  # older builds take the pin back, and low, as they stop
    try:
        pwm.deinit()
    finally:
        pin.init(Pin.OUT, value=dark, hold=False)


class PulseTrain:
    """Short low pulses, timed by RMT so that no interrupt or collection can stretch one. Starts low."""

    def __init__(self, name: str, pin: Pin, low_us: int, high_us: int) -> None:
        # A driver that Ctrl-C left half made still has this pin's channel.
        free = [channel for channel in range(_TRAINS) if _trains.get(channel, pin) is pin]
        if not free:
            raise ConfigError("%s: this MCU has RMT channels for only %d of these" % (name, _TRAINS))
        self.channel = free[0]
        self.pin: Any = pin
        self.pulse = (low_us, high_us)
        self.rmt: Any = None
        self.low()
        _trains[self.channel] = pin

    def low(self) -> None:
        # RMT has one idle level, so it holds the pin only while that is to be high.
        self.pin.init(Pin.OUT, None, value=0)
        if self.rmt:
            self.rmt.deinit()
            self.rmt = None
            self.pin.init(Pin.OUT, None, value=0)

    def send(self, pulses: int, lead_us: int) -> None:
        """Go high, wait, pulse, and return when that is over."""
        durations = (lead_us,) + self.pulse * pulses
        if not self.rmt:
            self.rmt = esp32.RMT(self.channel, pin=self.pin, clock_div=80, idle_level=True)
        self.rmt.write_pulses(durations, 1)
        self.rmt.wait_done(timeout=50)

    def close(self) -> None:
        self.low()
        _trains.pop(self.channel, None)
