"""MAP3622: two buck channels. ADIM dims from 100 % to 40 %, and PWM from there down."""

from machine import Pin
from micropython import const

from .._checks import ConfigError, number, whole
from .._faults import MOSFET_SHORT
from ..ports.pwm import Pwm
from . import Chip, Setting, Wait, drive_low

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_POWER_GOOD_US = const(550_000)  # 500 ms is typical
_POWER_OFF_US = const(500_000)  # assumed: long enough for VCC to fall and FLT's latch to clear
_ADIM_OFFSET = const(170)  # the current goes as 0.66 + 0.3 * V, which is as 170 + an 8-bit code
_WHOLE = const(10000)

_UNPOWERED = const(0)
_STARTING = const(1)
_RUNNING = const(2)


class _Channel:
    def __init__(self, pwm: Pwm, adim: "Any") -> None:
        self.pwm = pwm
        self.adim = adim
        self.settling = Wait()

    def drive(self, output: int) -> bool:
        pwm = self.pwm
        steps = pwm.steps
        # A wider pulse must not meet a current that is still on its way down.
        if output > pwm.ticks < steps and self.settling.running():
            return True
        pwm.write(output if output < steps else steps)
        if self.adim:
            code = (output - steps) * _ADIM_OFFSET // steps if output > steps else 0
            if code != self.adim.code:
                self.settling.start(self.adim.settle_us)
                self.adim.write(code)
                self.settling.start(self.adim.settle_us)
        return False


class MAP3622(Chip):
    NAME = "MAP3622"
    _PINS = {
        "power": "enable",
        "pwm1": "pwm",
        "pwm2": "pwm",
        "adim1": "analog",
        "adim2": "analog",
        "flt": "input",
    }
    _NEEDS = ("pwm1",)
    _channels: "tuple[_Channel, ...]" = ()

    pwm_hz = Setting("pwm_hz")

    def __init__(
        self,
        *,
        pwm1: Pin,
        r_cs: float,
        pwm2: "Pin | None" = None,
        adim1: "Pin | None" = None,
        adim2: "Pin | None" = None,
        flt: "Pin | None" = None,
        power: "Pin | None" = None,
        pwm_hz: int = 200,
        adim_v: float = 3.3,
        filter_ms: float = 1,
        min_pulse_us: int = 100,  # assumed: room for the two soft-start cycles of each pulse
    ) -> None:
        if (adim2 is not None) != (adim1 is not None and pwm2 is not None):
            raise ConfigError("adim2: wire ADIM on every channel that has PWM, or on none")
        volts = number("adim_v", adim_v, 0, 3.3, " V")
        if adim1 is not None and volts < 3.29:
            raise ConfigError("adim_v: it is for an ADIM that is not wired; remove it, or use maximum")
        settings = {
            "current_ma": round(500 * (0.66 + 0.3 * volts) / number("r_cs", r_cs, 0.25, 100, " ohms"), 1),
            "pwm_hz": pwm_hz,
            "min_pulse_us": whole("min_pulse_us", min_pulse_us, 1, 2000),
            "strings": 1 if pwm2 is None else 2,
        }
        number("filter_ms", filter_ms, 0, 100)
        super().__init__(settings, pwm1=pwm1, pwm2=pwm2, adim1=adim1, adim2=adim2, flt=flt, power=power)
        self._power = drive_low(power)
        self._stage = _UNPOWERED
        self._output = 0
        for index, pwm, adim in (1, pwm1, adim1), (2, pwm2, adim2):
            if pwm:
                analog = None
                output = self._own(Pwm, "pwm%d" % index, pwm, settings["pwm_hz"])
                if adim:
                    from ..ports.analog import Analog

                    analog = self._own(Analog, "adim%d" % index, adim, filter_ms)
                self._channels += (_Channel(output, analog),)
        self._trims = (_WHOLE,) * len(self._channels)
        self._prepare()
        self._watch(flt, None)
        if not power:
            self._power_up()

    def _check(self, settings: "dict[str, Any]") -> None:
        hz = settings["pwm_hz"] = whole("pwm_hz", settings["pwm_hz"], 100, 2000, " Hz")
        if hz * settings["min_pulse_us"] > 250_000:
            raise ConfigError("pwm_hz: %d Hz leaves no room to dim; lower it, or min_pulse_us" % hz)
        for channel in self._channels:
            channel.pwm.check(hz, self._parts)

    def _configure(self) -> None:
        for channel in self._channels:
            channel.pwm.tune(self._settings["pwm_hz"], self._parts)
        first = self._channels[0]
        # A unit is one PWM tick with ADIM at 0 V.
        self._floor = first.pwm.ticks_for(self._settings["min_pulse_us"] * 1000)
        self._full = (first.pwm.steps * 5 + 1) // 2 if first.adim else first.pwm.steps

    def _power_up(self) -> None:
        if self._power:
            self._power.value(1)
        self._wait.start(_POWER_GOOD_US)
        self._stage = _STARTING

    def _drive(self, output: int) -> bool:
        if self._stage != _RUNNING and output and not self._shorted:
            if not self._wait.running():
                if self._stage == _UNPOWERED:
                    self._power_up()
                else:
                    self._stage = _RUNNING
            pending = self._stage != _RUNNING or self._write(output)
        else:
            pending = self._write(0 if self._shorted else output)
        if self._shorted:  # FLT may have risen during this very call
            self._cut()
        return pending

    def _write(self, output: int) -> bool:
        pending = False
        for index in range(len(self._channels)):  # enumerate() would allocate
            share = output
            trim = self._trims[index]
            if trim != _WHOLE:
                share = output and trim and max(output * (trim // 2) // (_WHOLE // 2), self._floor)
            if self._channels[index].drive(share):
                pending = True
        if self._output and not output and self._stage == _RUNNING:
            self._wait.start(self._channels[0].pwm.period_us)  # the last pulse is still going out
        self._output = output
        return pending or (not output and self._stage == _RUNNING and self._wait.running())

    def _cut(self) -> None:
        self._shorted = True
        if self._power:
            self._power.value(0)
        self._stage = _UNPOWERED
        self._write(0)

    def _alarm(self, _pin: object = None) -> None:
        self._sense()
        super()._alarm()

    def _sense(self) -> int:
        if not self._shorted and self._fault_pin and self._fault_pin.value():
            self._cut()
        return MOSFET_SHORT if self._shorted else 0

    def _restart(self) -> None:
        if self._shorted:
            self._wait.start(_POWER_OFF_US if self._power else 0)
            self._shorted = False
            self._sense()

    def _close(self) -> None:
        drive_low(self._power)
        super()._close()

    def _actual(self) -> float:
        steps = self._channels[0].pwm.steps
        if self._output <= steps:
            return self._output
        return min(steps + (self._output - steps) * _ADIM_OFFSET // steps * steps / _ADIM_OFFSET, self._full)

    def _facts(self) -> "dict[str, Any]":
        return {
            "dim_hz": self._settings["pwm_hz"],
            "min_pulse_ns": self._channels[0].pwm.ns(self._floor),
            "startup_ms": _POWER_GOOD_US // 1000,
        }
