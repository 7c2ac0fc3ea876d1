"""The same pulse train as an rp2's, from an RMT channel."""

from esp32 import RMT
from machine import Pin
from micropython import const

from .._checks import ConfigError
from . import NAME, TRAINS, require

_MOST_PULSES = const(31)
_MICROSECOND = const(80)  # of the RMT's clock

_pins: "dict[int, Pin]" = {}  # by RMT channel


class PulseTrain:
    def __init__(self, name: str, pin: Pin, low_us: int, high_us: int) -> None:
        require(NAME)
        # A driver that Ctrl-C left half made still has this pin's channel.
        free = [channel for channel in range(TRAINS) if _pins.get(channel, pin) is pin]
        if not free:
            raise ConfigError("%s: this MCU has RMT channels for only %d of these" % (name, TRAINS))
        self._channel, self._pin = free[0], pin
        # Every train has the same length, so that it needs no new list. An unwanted pulse stays high.
        self._durations = [0] + [low_us, high_us] * _MOST_PULSES
        self._levels = [True] * len(self._durations)
        self._rmt: RMT | None = None
        self.low()
        _pins[self._channel] = pin

    def low(self) -> None:
        # RMT has one idle level, so it holds the pin only while that is to be high.
        self._ground()
        if self._rmt:
            self._rmt.deinit()
            self._rmt = None
            self._ground()

    def send(self, pulses: int, lead_us: int) -> None:
        self._durations[0] = lead_us
        for pulse in range(_MOST_PULSES):
            self._levels[1 + 2 * pulse] = pulse >= pulses
        if not self._rmt:
            self._rmt = RMT(self._channel, pin=self._pin, clock_div=_MICROSECOND, idle_level=True)
        self._rmt.write_pulses(self._durations, self._levels)
        self._rmt.wait_done(timeout=50)

    def close(self) -> None:
        self.low()
        _pins.pop(self._channel, None)

    def _ground(self) -> None:
        self._pin.init(Pin.OUT, None, value=0)  # type: ignore[arg-type]
