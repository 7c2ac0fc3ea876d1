"""A control voltage: from the DAC where the pin has one, else from fast PWM through the board's RC filter."""

import machine
from micropython import const

from .._checks import ConfigError
from . import DAC_GPIOS, gpio_of
from .pwm import Pwm

if False:
    from .._types import Callable

CODES = const(255)
SUPPLY_V = 3.3

_PWM_HZ = const(50_000)
_TIME_CONSTANTS = const(7)  # to within 0.1 %

_dacs: "dict[int, machine.DAC]" = {}


def _open_dac(name: str, pin: machine.Pin) -> "machine.DAC":
    """MicroPython claims a DAC once for each power-on, and does not free it at a soft reset."""
    gpio = gpio_of(pin)
    if gpio not in _dacs:
        try:
            _dacs[gpio] = machine.DAC(pin)
        except OSError:
            raise ConfigError("%s: the DAC is lost after a soft reset; run machine.reset()" % name)
    return _dacs[gpio]


class Analog:
    """Starts at 0 V. `code` goes from 0 to CODES for 0 V to SUPPLY_V, and takes `settle_us` to get there."""

    def __init__(self, name: str, pin: machine.Pin, filter_ms: float) -> None:
        self.code = 0
        self.settle_us = int(filter_ms * 1000 * _TIME_CONSTANTS)
        self._pwm = None
        if gpio_of(pin) in DAC_GPIOS:
            self._put: Callable[[int], None] = _open_dac(name, pin).write
            self._gain = 1
            self._put(0)
        elif filter_ms < 0.2:
            raise ConfigError("filter_ms: %s has no DAC, so it needs an RC filter of 0.2 ms or more" % name)
        else:
            self._pwm = Pwm(name, pin, _PWM_HZ)
            # Not Pwm.write(): behind the filter no pulse is too short.
            self._put = self._pwm.output.duty_u16  # type: ignore[union-attr]
            self._gain = 65535 // CODES

    def write(self, code: int) -> None:
        if code != self.code:
            self.code = -1  # unknown, should Ctrl-C land here
            self._put(code * self._gain)
            self.code = code

    def close(self) -> None:
        self.write(0)
        if self._pwm:
            self._pwm.close()
