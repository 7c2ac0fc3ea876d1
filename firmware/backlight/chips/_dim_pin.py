"""The start-up that the MAX20446C and MAX20056B share: steady DIM, then EN, then the soft start."""

from machine import Pin
from micropython import const

from .._checks import ConfigError, whole
from .._faults import FAULT_PIN
from ..ports.pwm import Pwm
from . import BUSY, DONE, OFF, STARTING, Chip, drive_low
from ._maxim import EN_LOW_US, MIN_PULSE_NS, SoftStart, first_pulses

if False:
    from .._types import Callable, Table

_UNKNOWN = const(0)
_OFF = const(1)
_PRIMING = const(2)  # DIM is getting steady
_FIXED_STAGE = const(3)  # EN is high; the fault pin means nothing yet
_RAMPING = const(4)
_RUNNING = const(5)


class DimPinChip(Chip):
    _soft_start: SoftStart
    _write: "Callable[..., None]"  # puts an output on the pins

    def _connect(self, en: "Pin | None", dim: Pin, fault: "Pin | None") -> None:
        self._learning = False  # off must wait for the first pulses, as there is no EN to start again with
        self._en = drive_low(en)
        self._dim = self._claim(Pwm, "dim", dim, self._settings["dim_hz"])
        self._watch_fault_pin(fault)

    def _check(self, settings: "Table") -> None:
        settings["dim_hz"] = whole("dim_hz", settings["dim_hz"], 100, 3000, " Hz")
        whole("strings", settings["strings"], 1, 6)

    def _check_change(self, key: str, settings: "Table") -> None:
        if not self._en:
            raise ConfigError("%s: the chip reads it as it starts; wire en to change it" % key)
        self._dim.check(settings["dim_hz"])

    def _configure(self) -> None:
        self._stage = _UNKNOWN  # so that EN stays low for long enough, from now
        self._dim.tune(self._settings["dim_hz"])
        self._floor = self._least = self._dim.ticks_for(MIN_PULSE_NS)
        self._full = self._dim.steps

    def _drive(self, output: int, passing: bool) -> int:
        stage = self._stage
        if output and stage == _RUNNING:
            self._write(output if output > 0 else OFF)
            return DONE
        if output or (self._learning and stage >= _PRIMING):
            self._start(max(output, self._floor))  # the chip starts only on real pulses
            if self._stage == _RUNNING:
                return self._drive(output, passing)
            return STARTING
        if stage != _OFF:
            self._stop()
        return BUSY if not self._en and self._wait.running() else DONE  # the last pulse is still going out

    def _stop(self) -> None:
        self._stage = _UNKNOWN
        if self._en:
            self._en.value(0)
        self._write(OFF)
        self._wait.start(max(self._dim.period_us, EN_LOW_US))
        self._stage = _OFF

    def _start(self, output: int) -> None:
        """Go through as many stages as are due."""
        if self._stage == _UNKNOWN:
            self._stop()
        pulses = first_pulses(output, self._full)
        if self._stage == _OFF and not self._wait.running():
            self._stage = _UNKNOWN
            self._wait.start(self._prime(pulses))
            self._stage = _PRIMING
        if self._stage == _PRIMING:
            if self._wait.running():
                self._prime(pulses)
                return
            self._stage = _UNKNOWN
            if self._en:
                self._en.value(1)
            self._soft_start.begin()
            self._stage = _FIXED_STAGE
        if self._stage == _FIXED_STAGE:
            self._write(pulses)
            if self._soft_start.fixed.running():
                return
            self._learning = False
            self._stage = _RAMPING
            self._alarm()
        if self._stage == _RAMPING:
            self._write(output)
            if not self._soft_start.running(output == self._full):
                self._stage = _RUNNING

    def _prime(self, output: int) -> int:
        """Set the pins for the time before the soft start, and return how many microseconds that is."""
        self._write(output)
        return 2 * self._dim.period_us

    def _actual(self) -> float:
        return self._dim.ticks

    def _sense(self) -> int:
        if not self._watch:
            return 0
        self._watch.take()
        return FAULT_PIN if (self._stage >= _RAMPING or not self._en) and not self._watch.pin.value() else 0

    def _restart(self, faults: int) -> None:
        if faults and self._en:
            self._stage = _UNKNOWN

    def _facts(self) -> "Table":
        return {"min_pulse_ns": self._dim.ns(self._least), "startup_ms": self._soft_start.ms}
