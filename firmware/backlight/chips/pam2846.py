"""PAM2846: PWM on PWMD, and 32 current steps counted off by pulses on ENA.

The count cannot be read back and only goes down, so every way up passes through full current.
"""

from machine import Pin
from micropython import const
from time import sleep_us

from .._checks import ConfigError, choice, number, whole
from ..ports import IS_RP2
from ..ports.pwm import Pwm
from . import BUSY, DONE, Chip

if IS_RP2:
    from ..ports._pulses_rp2 import PulseTrain
else:
    from ..ports._pulses_esp32 import PulseTrain  # type: ignore[assignment]

if False:
    from .._types import Table

_STEPS = const(32)
_ENA_LOW_US = const(2)  # 0.5-10 us counts as a step (Electrical Characteristics, Control Interface)
_ENA_HIGH_US = const(3)  # 2 us is assumed to be enough, as the timing figure is missing
_WAKE_US = const(1000)  # assumed: from enable to the first pulse
_SHUTDOWN_US = const(1000)  # 200 us is typical, and has no stated limit
_RECOUNT_US = const(_SHUTDOWN_US + _WAKE_US + _STEPS * (_ENA_LOW_US + _ENA_HIGH_US))

_UNKNOWN = const(-1)
_OFF = const(0)

_NEEDS = {"pwm": ("pwmd",), "ena": ("ena",), "combined": ("ena", "pwmd")}


class _Switch:
    """A dimming input that is only ever lit or dark: a Pwm of one step. The pin may be absent."""

    steps, period_us = 1, 0

    def __init__(self, pin: "Pin | None", active_low: bool) -> None:
        self.pin, self.active_low, self.ticks = pin, active_low, 0
        if pin:
            pin.init(Pin.OUT, value=active_low)

    def write(self, ticks: int) -> None:
        self.ticks = ticks
        if self.pin:
            self.pin.value(ticks ^ self.active_low)

    def close(self) -> None:
        self.write(0)


class PAM2846(Chip):
    NAME = "PAM2846"
    _PINS = {"ena": "enable", "pwmd": "pwm"}
    _LIVE = ("pwmd_hz",)

    def __init__(
        self,
        *,
        r_iset: float,
        ena: "Pin | None" = None,
        pwmd: "Pin | None" = None,
        pwmd_hz: int = 1000,
        pwmd_active: str = "low",
        dimming: "str | None" = None,
        strings: "int | None" = None,
        parallel: int = 1,
    ) -> None:
        if dimming is None:
            dimming = "ena" if pwmd is None else "pwm" if ena is None else "combined"
        choice("dimming", dimming, ("pwm", "ena", "combined"))
        active_low = not choice("pwmd_active", pwmd_active, ("low", "high"))
        parallel = whole("parallel", parallel, 1, 6)
        sink_ma = 228_000 / number("r_iset", r_iset, 7500, 230_000, " ohms (30 to 1 mA)")
        strings = 6 // parallel if strings is None else whole("strings", strings, 1, 6 // parallel)
        settings: Table = dict(current_ma=round(sink_ma * parallel, 2), parallel=parallel, strings=strings)
        settings.update(pwmd_hz=pwmd_hz, pwmd_active=pwmd_active, dimming=dimming)
        super().__init__(settings, _NEEDS[dimming], ena=ena, pwmd=pwmd)
        self._ena = self._claim(PulseTrain, "ena", ena, _ENA_LOW_US, _ENA_HIGH_US) if ena else None
        self._pwm = None if dimming == "ena" else self._claim(Pwm, "pwmd", pwmd, self.pwmd_hz, active_low)
        self._pwmd = self._pwm or self._claim(_Switch, pwmd, active_low)
        self._prepare()

    def _check(self, settings: "Table") -> None:
        settings["pwmd_hz"] = whole("pwmd_hz", settings["pwmd_hz"], 100, 1000, " Hz")

    def _check_change(self, key: str, settings: "Table") -> None:
        if not self._pwm:
            raise ConfigError("pwmd_hz: dimming = 'ena' makes no PWM; use 'combined' or 'pwm'")
        self._pwm.check(settings["pwmd_hz"])

    def _configure(self) -> None:
        self._step = _UNKNOWN  # so that a new PWM has a period to go dark before ENA rises
        if self._pwm:
            self._pwm.tune(self._settings["pwmd_hz"])
        # A unit is one PWM tick at one current step. PWM has a range of 100:1.
        self._least = (self._pwmd.steps + 99) // 100
        self._floor = self._least * (_STEPS if self._settings["dimming"] == "pwm" else 1)
        self._full = self._pwmd.steps * _STEPS
        self._grain = _STEPS if self._pwm else 0

    def _drive(self, output: int, passing: bool) -> int:
        if output <= 0:  # always through ENA, which is dark whichever way round PWMD is
            self._shut_down()
            # Until the chip has shut down, a sleep could freeze a pulse and stretch it.
            return BUSY if not output and self._wait.running() else DONE
        # The highest step that leaves a legal pulse; its width then fills in between the steps.
        step = output // self._least
        if step > _STEPS:
            step = _STEPS
        if step != self._step:
            if passing and self._pwm and _OFF < self._step < step < _STEPS:
                step = self._step  # each step up costs a pulse, so widen them instead until the top step
            else:
                self._count_to(step, output // step)
        if self._wait.us and self._wait.running():
            return BUSY
        self._pwmd.write(output // step)
        return DONE

    def _shut_down(self) -> None:
        if self._step != _OFF:
            self._step = _UNKNOWN
            if self._ena:
                self._ena.low()
            self._pwmd.write(0)
            self._wait.start(max(self._pwmd.period_us, _SHUTDOWN_US))
            self._step = _OFF

    def _count_to(self, step: int, ticks: int) -> None:
        """It waits here, and not for the next tick, to keep the dark gap as short as it can be."""
        old, pwmd = self._step, self._pwmd
        if old <= _OFF:
            self._shut_down()
            self._wait.running(self._wait.us)
        self._step = _UNKNOWN
        if not self._ena:
            pass
        elif old <= _OFF:
            self._ena.send(_STEPS - step, _WAKE_US)
        elif step < old:
            self._ena.send(old - step, _ENA_HIGH_US)
            if pwmd.ticks < ticks:  # keep the wider pulse a period away from the higher current
                self._wait.start(pwmd.period_us)
        elif step == _STEPS or pwmd.period_us > _RECOUNT_US:
            # Shutdown also undoes a count that a supply dip has upset, and here it costs no more darkness.
            pwmd.write(ticks if step == _STEPS else 0)
            sleep_us(max(pwmd.period_us - _SHUTDOWN_US, 0))
            self._ena.low()
            sleep_us(_SHUTDOWN_US)
            self._ena.send(_STEPS - step, _WAKE_US)
        else:
            pwmd.write(0)
            sleep_us(pwmd.period_us)
            self._ena.send(old - step + _STEPS, _ENA_HIGH_US)
        self._step = step

    def _actual(self) -> float:
        return max(self._step, 0) * self._pwmd.ticks

    def _restart(self, faults: int) -> None:
        if self._ena:  # with no fault pin, the count is always in doubt
            self._step = _UNKNOWN

    def _facts(self) -> "Table":
        pwm, startup_ms = self._pwm, _WAKE_US // 1000
        return dict(dim_hz=pwm and pwm.hz, min_pulse_ns=pwm and pwm.ns(self._least), startup_ms=startup_ms)
