"""A light's heat and ambient tables, as objects."""

import machine
from micropython import const

from ._checks import ConfigError, whole
from .ports import IS_RP2

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


def make_sensor(key: str, table: "Any") -> "Any":
    if type(table) is not dict:
        raise ConfigError("%s: %r is not a table; write %s = {adc = 26}" % (key, table, key))
    try:
        adc = _open_adc(whole("adc", table.pop("adc", None), 0, 48))
        if key == "ambient":
            from .ambient import Ambient

            return Ambient(adc, **table)
        from .heat import Heat, Ntc

        parts = {name: table.pop(name) for name in ("r_ntc", "r_series", "beta") if name in table}
        return Heat(Ntc(adc, **parts), **table)
    except ConfigError as error:
        raise ConfigError("%s.%s" % (key, error))


def _open_adc(gpio: int) -> "Any":
    adc: Any = machine.ADC
    try:
        return adc(machine.Pin(gpio)) if IS_RP2 else adc(machine.Pin(gpio), atten=adc.ATTN_11DB)
    except ValueError:
        raise ConfigError("adc: GPIO %d has no ADC; choose a pin that has" % gpio)
