"""The start-up that the MAX20446C and MAX20056B share: steady DIM, then EN, then the soft start."""

from machine import Pin
from micropython import const

from .._checks import ConfigError, whole
from .._faults import bits_of
from ..ports.pwm import Pwm
from . import Chip, drive_low

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_FAULT_PIN = bits_of("fault_pin")
_MIN_PULSE_NS = const(500)
_EN_LOW_US = const(2000)  # assumed: long enough for VCC to fall and the latches to clear

_UNKNOWN = const(0)
_OFF = const(1)
_PRIMED = const(2)  # DIM is getting steady
_STARTING = const(3)  # EN is high; the fault pin means nothing yet
_RUNNING = const(4)


class DimPinChip(Chip):
    _NEEDS = ("dim",)
    _LIVE = "dim_hz"
    _dim: "Any" = None
    _startup_us = 0
    _settle_us = 0  # what the level needs before EN, beyond DIM itself
    _stage = _UNKNOWN
    _learning = False  # off must wait, as there is no EN to undo half a lesson

    def _connect(self, en: "Pin | None", dim: Pin, fault: "Pin | None") -> None:
        self._en = drive_low(en)
        self._dim = self._own(Pwm, "dim", dim, self._settings["dim_hz"])
        self._watch(fault, Pin.PULL_UP)

    def _check(self, settings: "dict[str, Any]") -> None:
        settings["dim_hz"] = whole("dim_hz", settings["dim_hz"], 100, 3000, " Hz")
        whole("strings", settings["strings"], 1, 6)
        if self._dim:
            if not self._en and settings["dim_hz"] != self._settings["dim_hz"]:
                raise ConfigError("dim_hz: the chip reads it as it starts; wire en to change it")
            self._dim.check(settings["dim_hz"])

    def _configure(self) -> None:
        self._dim.tune(self._settings["dim_hz"])
        self._floor = self._least = self._dim.ticks_for(_MIN_PULSE_NS)
        self._full = self._dim.steps

    def _write(self, output: int, starting: bool) -> None:
        self._dim.write(output)

    def _actual(self) -> float:
        return self._dim.ticks  # type: ignore[no-any-return]

    def _drive(self, output: int) -> bool:
        if self._stage == _RUNNING and (output or self._standby):
            self._write(output, False)
            return False
        if self._learning and self._stage >= _PRIMED:
            output = output or self._floor
        if self._stage == _UNKNOWN or (not output and self._stage != _OFF):
            self._stage = _UNKNOWN
            if self._en:
                self._en.value(0)
            self._write(0, False)
            self._wait.start(max(self._dim.period_us, _EN_LOW_US))
            self._stage = _OFF
        if self._stage == _OFF:
            if self._wait.running():
                return True
            if not output:
                return False
            self._stage = _UNKNOWN
            self._write(output, True)
            self._wait.start(max(2 * self._dim.period_us, self._settle_us))
            self._stage = _PRIMED
        self._write(output, True)
        if self._wait.running():
            return True
        if self._stage == _PRIMED:
            self._stage = _UNKNOWN
            if self._en:
                self._en.value(1)
            self._wait.start(self._startup_us)
            self._stage = _STARTING
        else:
            self._learning = False
            self._alarm()
            self._stage = _RUNNING
            self._write(output, False)
        return True

    def _sense(self) -> int:
        pin = self._fault_pin
        return _FAULT_PIN if pin and (self._stage == _RUNNING or not self._en) and not pin.value() else 0

    def _restart(self) -> None:
        if self._en:
            self._stage = _UNKNOWN

    def _facts(self) -> "dict[str, Any]":
        return {"min_pulse_ns": self._dim.ns(self._least), "startup_ms": self._startup_us // 1000}
