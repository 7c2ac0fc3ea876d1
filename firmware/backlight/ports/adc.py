"""A voltage, in the same units on every MCU: 0 to 65535 for 0 to 3.3 V."""

from machine import ADC
from micropython import const

from .._checks import ConfigError
from . import ADC_MV, IS_RP2, NAME, RELEASE, open_pin

if False:
    from .._types import Any

FAILED = const(-0x3FFFFFFF)

_NO_CALIBRATION = const(-258)  # some ESP32s left the factory with none in their fuses
_SECOND_ADC = range(32) if NAME == "esp32" else range(11, 21) if NAME in ("esp32s2", "esp32s3") else ()
_FULL = const(65535)
_RAIL = const(256)  # noise keeps a reading up to 0.4 % from a rail
_SUPPLY = const(63550)  # 3.2 V, as a C6 reads its supply without saturating

_LOW, _HIGH, _RAW_FULL = (int(mv) * _FULL // 3300 for mv in ADC_MV)


class Adc:
    """A reading at or beyond `low` or `high` is at a rail: the voltage may be anywhere further out."""

    def __init__(self, source: "ADC | int") -> None:
        """A GPIO number is opened at its widest range."""
        self.low, self.high = _LOW + _RAIL, _HIGH - _RAIL
        self.silent_when_busy = False  # while Wi-Fi has it, it reads 0 V in place of failing
        self._adc: Any = source
        self._calibrated = True
        self._linear = IS_RP2 if isinstance(source, int) else not hasattr(source, "read_uv")
        if self._linear:
            self.low, self.high = _RAIL, _FULL - _RAIL
        if isinstance(source, int):
            self._pin, self._adc = open_pin("adc", source), None
            self.silent_when_busy = source in _SECOND_ADC and (1, 26) <= RELEASE < (1, 29)
            try:
                self.read()
            except ValueError:
                raise ConfigError("adc: GPIO %d has no ADC; choose a pin that has" % source)

    def read(self) -> int:
        """FAILED while Wi-Fi has an ESP32's second ADC, which may then not even open."""
        try:
            if self._adc is None:
                self._adc = ADC(self._pin) if IS_RP2 else ADC(self._pin, atten=ADC.ATTN_11DB)
            raw: int = self._adc.read_u16()
            return raw if self._linear else self._corrected(raw)
        except OSError:
            return FAILED

    def read_sensor(self, rails_are_valid: bool = False) -> int:
        """At a rail, a sensor is usually open or shorted."""
        value = self.read()
        return value if rails_are_valid or self.low < value < self.high else FAILED

    def _corrected(self, raw: int) -> int:
        """Where an ESP32 saturates differs from part to part, so the raw count tells a rail."""
        if raw <= _RAIL:
            return self.low
        value = _LOW + ((raw >> 4) * (_RAW_FULL - _LOW) >> 12)
        try:
            if self._calibrated:
                value = self._adc.read_uv() * 20 // 1007
        except OSError as error:
            if error.args[0] != _NO_CALIBRATION:
                raise
            self._calibrated = False
        if raw >= _FULL - _RAIL or (self._calibrated and value >= _SUPPLY):
            return self.high
        return min(max(value, self.low + 1), self.high - 1)
