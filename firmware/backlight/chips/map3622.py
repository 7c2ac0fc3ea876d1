"""MAP3622: two buck channels. ADIM dims from 100 % to 40 %, and PWM from there down."""

from machine import Pin
from micropython import const

from .._checks import FULL, ConfigError, number, whole
from .._faults import MOSFET_SHORT
from ..ports import Watch, gpio_of
from ..ports.analog import Analog
from ..ports.pwm import Pwm
from . import BUSY, DONE, STARTING, Chip, Wait, drive_low

if False:
    from .._types import Table

_POWER_GOOD_US = const(550_000)  # 500 ms is typical
_POWER_OFF_US = const(500_000)  # assumed: long enough for VCC to fall and FLT's latch to clear
_ADIM_OFFSET = const(170)  # the current goes as 0.66 + 0.3 * V, which is as 170 + an 8-bit code

_UNPOWERED = const(0)
_STARTING = const(1)
_RUNNING = const(2)

# By the GPIO of the supply switch, so that a short outlasts its driver even if it cannot be saved.
_cut_supplies: "dict[int, bool]" = {}


class _Channel:
    def __init__(self, pwm: Pwm, adim: "Analog | None") -> None:
        self.pwm, self.adim, self.settling = pwm, adim, Wait()
        self.trim = self.floor = self.output = 0
        self.drive = self.drive  # type: ignore[method-assign]

    def drive(self, output: int) -> int:
        if self.trim != FULL and output:
            output = output * (self.trim >> 1) // (FULL >> 1)
            if output < self.floor and self.trim:
                output = self.floor
        pwm = self.pwm
        steps = pwm.steps
        if output < steps or pwm.written != steps:
            # A wider pulse must not meet a current that is still on its way down.
            if self.settling.us and output > pwm.ticks and self.settling.running():
                return BUSY
            pwm.write(output if output < steps else steps)
        adim = self.adim
        if adim is not None:
            output = (output - steps) * _ADIM_OFFSET // steps if output > steps else 0
            code = adim.code
            if output != code:
                if output < code or code < 0:
                    self.settling.start(adim.settle_us)
                adim.write(output)
        return DONE


class MAP3622(Chip):
    NAME = "MAP3622"
    _PINS = dict(power="supply", pwm1="pwm", pwm2="pwm", adim1="analog", adim2="analog", flt="input")
    _LIVE = ("pwm_hz",)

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
        current_ma = round(500 * (0.66 + 0.3 * volts) / number("r_cs", r_cs, 0.25, 100, " ohms"), 1)
        settings = dict(current_ma=current_ma, pwm_hz=pwm_hz, strings=1 if pwm2 is None else 2)
        settings["min_pulse_us"] = whole("min_pulse_us", min_pulse_us, 1, 2000)
        number("filter_ms", filter_ms, 0, 100)
        pins = {"pwm1": pwm1, "pwm2": pwm2, "adim1": adim1, "adim2": adim2, "flt": flt, "power": power}
        super().__init__(settings, ("pwm1",), **pins)
        self._power = drive_low(power)
        self._supply = gpio_of(power) if power else -1
        self._shorted = _cut_supplies.setdefault(self._supply, False)
        self._stage, self._last_pulse = _UNPOWERED, Wait()
        self._first = self._open_channel("1", pwm1, adim1, filter_ms)
        self._second = self._open_channel("2", pwm2, adim2, filter_ms) if pwm2 else None
        self._bucks = (self._first, self._second) if self._second else (self._first,)
        self._channels, self._short_pin = len(self._bucks), gpio_of(pwm1)
        self._prepare()
        if flt:
            flt.init(Pin.IN, None)  # type: ignore[arg-type]
            self._fault_pin = flt
            self._watch = self._claim(Watch, flt, self._after_flt, self._on_flt)
        if not power:
            self._power_up()

    def _open_channel(self, digit: str, pwm: Pin, adim: "Pin | None", filter_ms: float) -> _Channel:
        output = self._claim(Pwm, "pwm" + digit, pwm, self._settings["pwm_hz"])
        return _Channel(output, self._claim(Analog, "adim" + digit, adim, filter_ms) if adim else None)

    def _check(self, settings: "Table") -> None:
        hz = settings["pwm_hz"] = whole("pwm_hz", settings["pwm_hz"], 100, 2000, " Hz")
        if hz * settings["min_pulse_us"] > 250_000:
            raise ConfigError("pwm_hz: %d Hz leaves no room to dim; lower it, or min_pulse_us" % hz)

    def _check_change(self, key: str, settings: "Table") -> None:
        for channel in self._bucks:
            channel.pwm.check(settings["pwm_hz"], self._parts)

    def _configure(self) -> None:
        for channel in self._bucks:
            channel.pwm.tune(self._settings["pwm_hz"], self._parts)
        pwm = self._first.pwm
        # A unit is one PWM tick with ADIM at 0 V.
        self._floor = pwm.ticks_for(self._settings["min_pulse_us"] * 1000)
        self._full = (pwm.steps * 5 + 1) // 2 if self._first.adim else pwm.steps

    def _trim(self, trims: "tuple[int, ...]") -> None:
        for channel, trim in zip(self._bucks, trims):
            channel.trim = trim
            channel.floor = self._floor

    def _drive(self, output: int, passing: bool) -> int:
        if self._shorted or not output:
            self._darken()
            progress = BUSY if self._last_pulse.running() else DONE
        elif self._stage != _RUNNING and not self._start():
            progress = STARTING
        elif output < 0:
            self._darken()
            progress = DONE
        else:
            self._first.output = output
            progress = self._first.drive(output)
            if self._second is not None:
                progress |= self._second.drive(output)
        if self._shorted:  # FLT may have risen during this very call
            self._latch_short()
        return progress

    def _start(self) -> bool:
        """Whether the chip has power, and has had it for long enough."""
        if self._wait.running():
            return False
        if self._stage == _UNPOWERED:
            self._power_up()
            return False
        self._stage = _RUNNING
        return True

    def _power_up(self) -> None:
        if self._power:
            self._power.value(not self._shorted)
        self._wait.start(_POWER_GOOD_US)
        self._stage = _STARTING

    def _darken(self) -> None:
        for channel in self._bucks:
            channel.drive(0)
        if self._first.output:
            self._last_pulse.start(self._first.pwm.period_us)
        self._first.output = 0  # last, so that a Ctrl-C in here skips no wait

    def _on_flt(self, pin: Pin) -> None:
        """A hard interrupt where the port has them: it cuts the supply, and leaves the rest for later."""
        if pin.value():
            self._cut_supply()

    def _after_flt(self) -> None:
        if not self._closed:
            self._sense()
            self._alarm()

    def _cut_supply(self) -> None:
        self._shorted = True  # first, as FLT falls with the supply
        if self._power:
            _cut_supplies[self._supply] = True
            self._power.value(0)

    def _latch_short(self) -> None:
        self._cut_supply()
        self._stage = _UNPOWERED
        if self._prepared:  # else the PWMs are dark, and in the middle of a new frequency
            self._darken()

    def _sense(self) -> int:
        if self._watch and not self._shorted:  # once it is cut, no edge has anything to add
            self._watch.take()
        if not (self._shorted or (self._fault_pin is not None and self._fault_pin.value())):
            return 0
        self._latch_short()
        return MOSFET_SHORT

    def _hazard(self) -> "str | None":
        if self._shorted and not self._power:  # whatever FLT says, as a dip of the supply resets it
            return "A MOSFET is shorted, and the LED current is out of control. Remove the supply now."
        return None

    def _restart(self, faults: int) -> None:
        if self._shorted:
            self._wait.start(_POWER_OFF_US if self._power else 0)
            self._stage = _UNPOWERED
            _cut_supplies[self._supply] = self._shorted = False
            self._sense()

    def _close(self) -> None:
        drive_low(self._power)
        super()._close()

    def _actual(self) -> float:
        if self._hazard():
            return self._full
        output, steps = self._first.output, self._first.pwm.steps
        if output <= steps:
            return output
        return min(steps + (output - steps) * _ADIM_OFFSET // steps * steps / _ADIM_OFFSET, self._full)

    def _facts(self) -> "Table":
        pwm = self._first.pwm
        return {"dim_hz": pwm.hz, "min_pulse_ns": pwm.ns(self._floor), "startup_ms": _POWER_GOOD_US // 1000}
