"""PWM counted in the hardware's own ticks, so that no pulse is rounded behind a driver's back."""

from machine import PWM, Pin
from micropython import const

from .._checks import ConfigError
from . import IS_RP2, NAME, gpio_of, require

if IS_RP2:
    from ._pwm_rp2 import DUTY_FULL, attach, conflict, detach, timing
else:
    from ._pwm_esp32 import DUTY_FULL, attach, conflict, detach, timing

if False:
    from .._types import Container

_MIN_GAP_NS = const(500)  # the dark part of a period is a pulse too
_UNKNOWN = const(-1)

_in_use: "dict[int, Pwm]" = {}


class Pwm:
    """Starts dark. A new width takes effect as the present period ends.

    A period has `steps` ticks and lasts at most `period_us`. The light is on for `ticks` of them.
    `written` is the same, unless Ctrl-C or another write has landed in the last one.
    """

    def __init__(self, name: str, pin: Pin, hz: int, active_low: bool = False) -> None:
        require(NAME)
        self.name, self.pin, self.gpio, self.active_low = name, pin, gpio_of(pin), active_low
        self.hz = self.ticks = self.written = 0
        self.output: PWM | None = None
        self.write = self.write  # type: ignore[method-assign]
        self.tune(hz)
        _in_use[self.gpio] = self

    def check(self, hz: int, together: "Container[object]" = ()) -> None:
        """Refuse a frequency that the MCU cannot make here. Those `together` move to it too."""
        others = {gpio: hz if pwm in together else pwm.hz for gpio, pwm in _in_use.items()}
        others.pop(self.gpio, None)
        reason = conflict(self.gpio, hz, others)
        if reason:
            raise ConfigError("%s: %s" % (self.name, reason))

    def tune(self, hz: int, together: "Container[object]" = ()) -> None:
        """Go dark, and set the frequency."""
        if hz == self.hz:
            return
        self.check(hz, together)
        self.hz = 0
        self._release()
        self.steps, self.tick_ns = timing(hz)
        self._spare = DUTY_FULL - self.steps
        self.period_us = int(self.steps * self.tick_ns / 990) + 1  # with 1 % to spare
        self.widest = self.steps - self.ticks_for(_MIN_GAP_NS)
        self.ticks = self.written = 0
        try:
            self.output = attach(self.pin, hz, self.active_low)
        except (ValueError, RuntimeError) as error:
            raise ConfigError("%s: no PWM at %d Hz (%s); use fewer frequencies" % (self.name, hz, error))
        self.hz = hz

    def ticks_for(self, ns: int) -> int:
        """The fewest ticks that last `ns`."""
        return int(ns / self.tick_ns + 0.9999)

    def ns(self, ticks: int) -> int:
        return round(ticks * self.tick_ns)

    def write(self, ticks: int) -> None:
        """An unchanged width is not written again: on the first ESP32 a write can wait for a whole period."""
        steps = self.steps
        if self.widest < ticks < steps:
            ticks = self.widest
        output = self.output
        if ticks == self.ticks == self.written or output is None:
            return
        duty = steps - ticks if self.active_low else ticks
        # duty * DUTY_FULL / steps, rounded, in an order that stays a small int
        duty = duty + (duty * self._spare + (steps >> 1)) // steps if duty < steps else 65535
        self.written = _UNKNOWN
        self.ticks = ticks
        output.duty_u16(duty)
        self.written = ticks

    def close(self) -> None:
        self._release()
        if _in_use.get(self.gpio) is self:
            del _in_use[self.gpio]

    def _release(self) -> None:
        output = self.output
        if output:
            self.write(0)  # or the old width would show when the pin is next attached
            self.output = None
            detach(output, self.pin, self.active_low, self.period_us)
