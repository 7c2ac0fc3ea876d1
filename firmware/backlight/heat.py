"""Lower the light as a temperature rises."""

from math import exp
from micropython import const

from ._checks import FULL, ConfigError, number, to_level
from ._sensor import as_adc, call, interpolate
from .ports.adc import FAILED

if False:
    from ._types import ADC, Any, Source

# Temperatures are tenths of a degree.
_COLDEST = const(-500)
_HOTTEST = const(2000)
_TABLE_STEP = const(50)
_HYSTERESIS = const(30)


class Ntc:
    """A thermistor from an ADC pin to ground, with `r_series` from the pin to 3.3 V."""

    def __init__(
        self, adc: "ADC", *, r_ntc: float = 10000, r_series: float = 10000, beta: float = 3950
    ) -> None:
        self._adc: Any = as_adc(adc)
        if not self._adc:
            raise ConfigError("adc: %r is not an ADC; give machine.ADC(pin)" % (adc,))
        ratio = number("r_series", r_series, 100, 1_000_000, " ohms")
        ratio /= number("r_ntc", r_ntc, 100, 1_000_000, " ohms")
        number("beta", beta, 2000, 6000)
        # Worked out once, so that a reading needs no float. Negated, so that it rises.
        self._table = [
            -int(65535 / (1 + ratio * exp(beta * (1 / 298.15 - 10 / (tenths + 2731.5)))))
            for tenths in range(_COLDEST, _HOTTEST + 1, _TABLE_STEP)
        ]

    def __call__(self) -> "float | None":
        """Degrees Celsius, or None if it is open or shorted."""
        tenths = self._tenths()
        return None if tenths == FAILED else tenths / 10

    def _tenths(self) -> int:
        table, counts = self._table, -self._adc.read_sensor()
        in_range = table[0] <= counts <= table[-1]
        return _COLDEST + interpolate(table, counts, _TABLE_STEP) if in_range else FAILED


class Heat:
    """Caps brightness at 100 up to `start_c`, falling to `floor` at `end_c`, or when the sensor fails."""

    _KEY = "heat"

    def __init__(
        self, source: "Source", *, start_c: float = 70, end_c: float = 90, floor: float = 20
    ) -> None:
        if not callable(source):
            raise ConfigError("source: %r gives no temperature; give an Ntc, or a function" % (source,))
        self._start = int(10 * number("start_c", start_c, -40, 150, " C"))
        self._end = int(10 * number("end_c", end_c, start_c + 1, 175, " C"))
        self._floor = to_level("floor", floor)
        self._source, self._tenths = source, _COLDEST

    def _ceiling(self) -> int:
        source = self._source
        tenths = source._tenths() if isinstance(source, Ntc) else call(source, 10)
        self._failed = not _COLDEST <= tenths <= _HOTTEST
        if self._failed:
            return self._floor
        # Follow a rise at once, and a fall only from 3 degrees behind.
        self._tenths = min(max(self._tenths, tenths), tenths + _HYSTERESIS)
        over = min(max(self._tenths, self._start), self._end) - self._start
        return FULL - (FULL - self._floor) * over // (self._end - self._start)
