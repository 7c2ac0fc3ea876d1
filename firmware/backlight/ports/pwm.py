"""PWM counted in the hardware's own ticks, so that no pulse is rounded behind a driver's back."""

from machine import Pin
from micropython import const

from .._checks import ConfigError
from . import IS_RP2

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

port: "Any" = __import__("backlight.ports." + ("rp2" if IS_RP2 else "esp32"), None, None, ("port",))

_MIN_GAP_NS = const(500)  # the dark part of a period is a pulse too

_in_use: "dict[int, Pwm]" = {}


def gpio_of(pin: Pin) -> int:
    """Pin has no accessor for its number, but prints as Pin(5) or Pin(GPIO5, mode=...)."""
    return int(repr(pin)[4:].replace("GPIO", "").replace(")", ",").split(",")[0])


class Pwm:
    """Starts dark. A new width takes effect as the present period ends."""

    def __init__(self, name: str, pin: Pin, hz: int, active_low: bool = False) -> None:
        self.name = name
        self.pin = pin
        self.gpio = gpio_of(pin)
        self.active_low = active_low
        self.hz = self.ticks = 0
        self.output: Any = None
        self.tune(hz)
        _in_use[self.gpio] = self

    def check(self, hz: int, together: "tuple[Any, ...]" = ()) -> None:
        """Refuse a frequency that the MCU cannot make here. Those `together` at our frequency move too."""
        others = {
            gpio: hz if other in together and other.hz == self.hz else other.hz
            for gpio, other in _in_use.items()
            if gpio != self.gpio
        }
        conflict = port.pwm_conflict(self.gpio, hz, others)
        if conflict:
            raise ConfigError("%s: %s" % (self.name, conflict))

    def tune(self, hz: int, together: "tuple[Any, ...]" = ()) -> None:
        """Set the frequency, while dark."""
        if hz == self.hz:
            return
        self.check(hz, together)
        self.steps, self.tick_ns = port.pwm_timing(hz)
        self.spare = port.DUTY_FULL - self.steps
        self.period_us = int(self.steps * self.tick_ns / 990) + 1  # with 1 % to spare
        self.widest = self.steps - self.ticks_for(_MIN_GAP_NS)
        self.hz = self.ticks = 0
        self.release()
        try:
            self.output = port.open_pwm(self.pin, hz, self.active_low)
        except (ValueError, RuntimeError) as error:
            raise ConfigError("%s: no PWM at %d Hz (%s); use fewer frequencies" % (self.name, hz, error))
        self.hz = hz

    def ticks_for(self, ns: int) -> int:
        """The fewest ticks that last `ns`."""
        return int(ns / self.tick_ns + 0.9999)

    def ns(self, ticks: int) -> int:
        return round(ticks * self.tick_ns)  # type: ignore[no-any-return]

    def write(self, ticks: int) -> None:
        steps = self.steps
        if self.widest < ticks < steps:
            ticks = self.widest
        self.ticks = ticks
        if self.active_low:
            ticks = steps - ticks
        # ticks * DUTY_FULL / steps, rounded, in an order that stays a small int
        ticks += (ticks * self.spare + (steps >> 1)) // steps
        self.output.duty_u16(ticks if ticks < 65535 else 65535)

    def release(self) -> None:
        output, self.output = self.output, None
        if output:
            port.close_pwm(output, self.pin, self.active_low)

    def close(self) -> None:
        self.release()
        if _in_use.get(self.gpio) is self:
            del _in_use[self.gpio]


class Switch:
    """A dimming input that is only ever lit or dark: a Pwm of one step. The pin may be absent."""

    steps = 1
    period_us = 0

    def __init__(self, pin: "Pin | None", active_low: bool) -> None:
        self.pin = pin
        self.active_low = active_low
        self.ticks = 0
        if pin:
            pin.init(Pin.OUT, value=active_low)

    def write(self, ticks: int) -> None:
        self.ticks = ticks
        if self.pin:
            self.pin.value(ticks ^ self.active_low)

    def close(self) -> None:
        self.write(0)
