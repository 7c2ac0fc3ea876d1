"""A control voltage: from the DAC where the pin has one, else from fast PWM through the board's RC filter."""

import machine
from micropython import const

from .._checks import ConfigError
from .pwm import Pwm, gpio_of, port

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

CODES = const(255)
SUPPLY_V = 3.3

_PWM_HZ = const(50_000)
_TIME_CONSTANTS = const(7)  # to within 0.1 %

_dacs: "dict[int, Any]" = {}


def _open_dac(name: str, pin: machine.Pin) -> "Any":
    """MicroPython claims a DAC once for each power-on, and does not free it at a soft reset."""
    gpio = gpio_of(pin)
    if gpio not in _dacs:
        try:
            _dacs[gpio] = machine.DAC(pin)
        except OSError:
            raise ConfigError("%s: the DAC is lost after a soft reset; run machine.reset()" % name)
    return _dacs[gpio]


class Analog:
    """Starts at 0 V."""

    def __init__(self, name: str, pin: machine.Pin, filter_ms: float) -> None:
        self.code = 0
        self.settle_us = int(filter_ms * 1000 * _TIME_CONSTANTS)
        self.pwm = None
        if gpio_of(pin) in port.DAC_GPIOS:
            self.put = _open_dac(name, pin).write
            self.gain = 1
        elif filter_ms < 0.2:
            raise ConfigError("filter_ms: %s has no DAC, so it needs an RC filter of 0.2 ms or more" % name)
        else:
            self.pwm = Pwm(name, pin, _PWM_HZ)
            self.put = self.pwm.output.duty_u16  # behind the filter no pulse is too short
            self.gain = 65535 // CODES
        self.put(0)

    def write(self, code: int) -> None:
        if code != self.code:
            self.code = -1  # unknown, should Ctrl-C land here
            self.put(code * self.gain)
            self.code = code

    def close(self) -> None:
        self.write(0)
        if self.pwm:
            self.pwm.close()
