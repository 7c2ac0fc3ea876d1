"""MAX20446B: six strings over I2C, dimmed by its own PWM or through DIM."""

from machine import Pin
from micropython import const
from time import sleep_ms, sleep_us

from .._checks import FULL, ChipError, ConfigError
from .._faults import BUS_ERROR, IREF_OUT_OF_RANGE, OPEN_LED, SHORT_TO_GROUND
from . import BUSY, DONE, LOST, OFF, STARTING, WAKE, Chip, drive_low
from . import _max20446b_settings as rules
from ._max20446b_registers import BSTMON_V, BUS_FAILURES, DEVICE_ID, HDIM_THR, TON_LEAST, Registers
from ._maxim import EN_LOW_US, MIN_PULSE_NS, SoftStart, check_startup, first_pulses, iref_gain

if False:
    from .._types import Bus, Callable, Table

_READY_US = const(2000)  # from EN high to I2C (Startup Sequence)
_FIRST_STEP = const(9)  # current code 0 is 45 mA, and each code adds 5
_NEEDS_EN_CYCLE = OPEN_LED | SHORT_TO_GROUND | IREF_OUT_OF_RANGE

_OFF = const(0)
_PRIMING = const(1)  # DIM is getting steady
_SOFT_START = const(2)
_RUNNING = const(3)


class MAX20446B(Chip):
    NAME = "MAX20446B"
    _PINS = {"sda": "bus", "scl": "bus", "en": "enable", "fltb": "input", "dim": "pwm", "fsen": "float"}
    _LIVE = (
        "current_ma", "dim_hz", "hybrid", "deep", "strings", "phase_shift",
        "spread_percent", "short_v", "fast_start", "mask", "failsafe",
    )  # fmt: skip
    _NO_CHANNELS = "; that needs I2C dimming, without dim or hybrid"
    _STACK = 4400

    def __init__(
        self,
        i2c: "Bus | Callable[[], Bus]",
        _may_be_absent: bool = False,
        *,
        address: "int | None" = None,
        variant: "str | None" = None,
        en: "Pin | None" = None,
        fltb: "Pin | None" = None,
        dim: "Pin | None" = None,
        fsen: "Pin | None" = None,
        r_fsen: "float | None" = None,
        dim_hz: "int | None" = None,
        current_ma: "float | None" = None,
        r_iref: float = 49900,
        strings: int = 6,
        hybrid: float = 0,
        phase_shift: bool = True,
        spread_percent: int = 6,
        short_v: int = 8,
        fast_start: bool = True,
        mask: "tuple[str, ...] | list[str]" = (),
        deep: bool = False,
        period_counts: "int | None" = None,
        boost_gain: "float | None" = None,
        startup_ms: "int | None" = None,
    ) -> None:
        """`i2c` is a bus, or a function that frees and opens one, which allows bus recovery."""
        if not (callable(i2c) or hasattr(i2c, "readfrom_mem_into")):
            raise ConfigError("i2c: %r is not a bus; give machine.I2C or SoftI2C" % (i2c,))
        self._addresses = rules.addresses(address, variant, r_fsen)
        step_ma = 5 * iref_gain(r_iref)
        self._currents = [round((_FIRST_STEP + code) * step_ma) for code in range(16)]
        settings: Table = dict(dim_hz=dim_hz, current_ma=current_ma, r_iref=r_iref, strings=strings)
        settings.update(phase_shift=phase_shift, spread_percent=spread_percent, short_v=short_v)
        settings.update(hybrid=hybrid, fast_start=fast_start, mask=mask, deep=deep)
        settings.update(period_counts=period_counts, boost_gain=boost_gain)
        settings.update(failsafe=False, failsafe_ma=rules.failsafe_ma(r_fsen, r_iref) if fsen else None)
        super().__init__(settings, (), en=en, fltb=fltb, dim=dim, fsen=fsen)
        # A measurement holds only for the setting that it was made at.
        hz = 203 if dim else settings["dim_hz"]
        self._measured_period = {hz: rules.period_counts(hz, period_counts)}
        self._startup_ms = {fast_start: check_startup(startup_ms)}
        self._registers, self._faults = Registers(i2c), 0
        self._needs_cycle = True  # of EN: low, then high
        self._burst_below = 0  # a change to an output under this is one burst of on-times, and nothing else
        self._fall_back = self._stuck_on = False
        self._fsen, self._fsen_high = fsen, bool(fsen)
        self._hold_fsen(False)
        self._en = drive_low(en)
        self._dim = None
        if dim:
            from ..ports.pwm import Pwm  # most boards dim over the bus, and do without it

            self._dim = self._claim(Pwm, "dim", dim, settings["dim_hz"])
        self._prepare()
        self._watch_fault_pin(fltb)
        try:
            self._set_up()
        except OSError as error:
            self._lose(error)
            if not _may_be_absent:
                self._close()
                raise

    @property
    def address(self) -> "int | None":
        return self._registers.address or None

    def measure(self) -> "Table":
        """String currents and boost voltage, once the chip has started. Takes up to two dimming periods."""
        for _ in range(self._soft_start.ms // 5 + 20):
            if not self._ask(lambda: _OFF < self._stage < _RUNNING and not self._registers.lost):
                break
            sleep_ms(5)
            self._on_change()
        return self._ask(self._measure)

    def registers(self) -> "list[Table]":
        """Every register, with its fields decoded."""
        from ._max20446b_decode import decode

        self._ask(lambda: self._read(False))
        return decode(self._registers, self._currents)

    def verify(self) -> None:
        """Raise ChipError unless the chip is there and holds what was written to it."""
        self._ask(self._read)

    def _check(self, settings: "Table") -> None:
        rules.check(settings, self._currents, "dim" in self._pins)

    def _check_change(self, key: str, settings: "Table") -> None:
        if self._dim and key == "dim_hz":
            if not self._en:
                raise ConfigError("dim_hz: a new DIM frequency needs a power cycle; wire en to change it")
            self._dim.check(settings["dim_hz"])

    def _on_bus_loss(self, policy: str) -> None:
        if policy == "off" and not self._en:
            raise ConfigError("on_bus_loss: only EN can switch off without the bus; wire en, or use 'hold'")
        if not self._fsen:
            super()._on_bus_loss(policy)
        self._fall_back = policy == "failsafe"

    def _configure(self) -> None:
        settings, dim = self._settings, self._dim
        hz, hybrid, fast = settings["dim_hz"], settings["hybrid"], settings["fast_start"]
        self._forget(bool(dim and dim.hz != hz))
        if dim and dim.hz != hz:
            drive_low(self._en)
            dim.tune(hz)
        fields = {key: settings[key] for key in ("phase_shift", "spread_percent", "short_v", "fast_start")}
        fields.update(dim_ext=bool(dim), dim_hz=203 if dim else hz)
        fields.update(hybrid=bool(hybrid), hybrid_percent=hybrid or HDIM_THR[0])
        self._registers.choose(fields, settings["strings"], rules.masked(settings))
        fixed_us = 27_000 if fast else 52_000
        self._soft_start = SoftStart(fixed_us, not fast, 1_000_000 // hz + 1, self._startup_ms.get(fast))
        self._code = self._currents.index(settings["current_ma"])
        # A unit is one count of on-time; in deep mode, one count at 5 mA.
        self._least = dim.ticks_for(MIN_PULSE_NS) if dim else TON_LEAST
        self._grain = self._code + _FIRST_STEP if settings["deep"] else 1
        self._floor = self._least * (_FIRST_STEP if settings["deep"] else 1)
        period = dim.steps if dim else self._measured_period.get(hz, rules.period_counts(hz))
        self._full = period * self._grain
        self._channels = 0 if dim or hybrid else settings["strings"]

    def _trim(self, trims: "tuple[int, ...]") -> None:
        self._burst_below = 0
        self._registers.trims = trims if self._channels and min(trims[: self._channels]) < FULL else ()

    def _drive(self, output: int, passing: bool) -> int:
        if 0 < output < self._burst_below:  # every step of a fade comes this way, so it is written out
            ton = self._registers.ton
            ton[0] = ton[2] = ton[4] = ton[6] = ton[9] = ton[11] = output >> 10
            ton[1] = ton[3] = ton[5] = ton[7] = ton[10] = ton[12] = output >> 2 & 0xFF
            ton[8], ton[13] = (output & 3) * 0x55, (output & 3) * 5
            if self._registers.try_burst(output):
                return DONE
        if self._registers.lost and (output or self._en):  # else only the bus can switch it off
            return self._ride_out(output)
        return self._sequence(output)

    def _sequence(self, wanted: int) -> int:
        """Go through as many stages as are due."""
        settings, dim, registers = self._settings, self._dim, self._registers
        output = wanted
        if output < OFF and settings["hybrid"] and not dim:  # then no on-time may be 0 while it runs
            output = self._floor if output == WAKE else OFF
        forced = output > OFF and settings["failsafe"]
        try:
            if not forced:
                self._hold_fsen(False)
            if not registers.is_set_up:
                self._set_up()
            if output == OFF:
                self._burst_below, self._stage = 0, _OFF
                self._show(OFF, False)
                return DONE
            started = self._stage == _RUNNING or self._start(max(output, self._floor))
            if not (started and self._show(max(output, OFF), True)):
                return STARTING
        except BUS_FAILURES as error:
            self._lose(error)
            return self._ride_out(wanted)
        if forced:
            self._hold_fsen(True)
        elif self._grain == 1 and not (dim or registers.trims or settings["failsafe"]):
            self._burst_below = self._full
        return DONE

    def _start(self, output: int) -> bool:
        """Whether the chip can give light."""
        dim, soft_start = self._dim, self._soft_start
        if self._stage == _OFF:
            self._wait.start(2 * dim.period_us if dim else 0)
            self._stage = _PRIMING
        if dim and (self._stage == _PRIMING or soft_start.fixed.running()):
            output = first_pulses(output, dim.steps)
        if self._stage == _PRIMING and dim:
            dim.write(output)
            if self._wait.running():
                return False
        if not self._show(output, True):
            return False
        if self._stage == _PRIMING:
            soft_start.begin()
            self._stage = _SOFT_START
        if soft_start.running(output == self._full):
            return False
        self._stage = _RUNNING
        return True

    def _show(self, output: int, enabled: bool) -> bool:
        """False if the chip had reset, and must start again."""
        code, counts = self._code, output and max(output // self._grain, self._least)
        if self._grain > 1 and enabled:  # deep mode lowers the current once the pulse is at its shortest
            code = min(output // self._least - _FIRST_STEP, code) if output else self._registers.current
        if not self._registers.bring(enabled, code, None if self._dim else counts, output == self._full):
            self._set_up()
            return False
        if self._dim:
            self._dim.write(counts)
        return True

    def _hold_fsen(self, high: bool) -> None:
        if self._fsen and high:
            self._fsen_high = True
            self._fsen.init(Pin.OUT, value=1)
        elif self._fsen and self._fsen_high:
            self._fsen.init(Pin.IN, None)  # type: ignore[arg-type]
            self._fsen_high = False

    def _actual(self) -> float:
        if self._fsen_high:
            return float(self._full * self._settings["failsafe_ma"] / self._settings["current_ma"])
        if self._registers.counts < 0 and not (self._en or self._dim):  # never reached, so perhaps still lit
            return self._full
        if not self._registers.enabled:
            return 0
        if self._dim:
            return self._dim.ticks
        step = self._registers.current + _FIRST_STEP if self._grain > 1 else 1
        return min(self._registers.counts * step, self._full)

    def _forget(self, cycle: bool) -> None:
        self._burst_below, self._registers.is_set_up = 0, False
        self._needs_cycle |= cycle
        self._stage = _OFF

    def _set_up(self) -> None:
        """From any state to dark and configured."""
        self._forget(False)
        self._wake()
        if not self._registers.address:
            self._registers.address = self._find()
        if self._dim and not self._registers.lost:
            self._dim.write(0)
        self._registers.set_up(self._code)

    def _wake(self) -> None:
        if self._needs_cycle and self._en:
            self._hold_fsen(False)  # the chip reads the resistor there as it wakes
            self._shut_down(self._en)
            sleep_us(EN_LOW_US)
            self._en.value(1)
            sleep_us(_READY_US)
        self._needs_cycle = False

    def _shut_down(self, en: Pin) -> None:
        self._forget(True)
        en.value(0)
        self._registers.enabled = False

    def _find(self) -> int:
        found, stranger = [], ""
        for address in self._addresses:
            device_id = self._registers.device_id(address)
            if device_id == DEVICE_ID:
                found.append(address)
            elif device_id is not None:
                stranger = "; the device at 0x%02X has ID 0x%02X, not 0x6B" % (address, device_id)
        if len(found) == 1:
            return found[0]
        where = ", ".join("0x%02X" % address for address in found or self._addresses)
        if found:
            raise ChipError("address: chips answer at %s; say which one this is" % where)
        raise ChipError("i2c: no MAX20446B at %s%s; check its supply, EN, SDA and SCL" % (where, stranger))

    def _sense(self) -> int:
        registers = self._registers
        if self._watch:
            self._watch.take()
        try:
            if not (registers.is_set_up and registers.read()) or registers.was_reset:
                if registers.is_set_up:
                    self._mended = "chip_reset" if registers.was_reset else "register_mended"
                self._stale = True
                self._set_up()
            elif registers.lost or not registers.holds_on_times():  # after an outage, ours may be out of date
                self._mended = "" if registers.lost else "register_mended"
                self._stale = True
        except BUS_FAILURES as error:
            self._lose(error)
            return self._faults | BUS_ERROR
        faults = registers.faults()
        if faults != self._faults or registers.lost:
            self._faults, self._trouble, registers.lost = faults, None, False
        return faults

    def _known_faults(self) -> int:
        return self._faults | BUS_ERROR * self._registers.lost

    def _restart(self, faults: int) -> None:
        if faults and not self._registers.lost:  # what latched while FSEN ran the chip has no ENA to fall
            self._forget(bool(self._fsen or faults & _NEEDS_EN_CYCLE))

    def _lose(self, error: Exception) -> None:
        self._burst_below = 0
        self._trouble = error
        if not self._registers.lost:
            self._registers.lost = self._stale = True
            self._alarm()

    def _ride_out(self, output: int) -> int:
        """With the bus lost, do what the pins alone can."""
        dim, en = self._dim, self._en
        self._stuck_on = output == OFF and not (dim or en)
        if output == OFF:
            self._hold_fsen(False)
            if en:
                self._shut_down(en)
        elif output > OFF and self._fall_back:
            self._wake()
            self._hold_fsen(True)
        if dim:
            if dim.ticks:
                self._wait.start(dim.period_us)
            dim.write(max(output, OFF))
            if output == OFF and not en and self._wait.running():
                return BUSY  # the last pulse is still going out
        follows = en or dim if output == OFF else dim and self._registers.enabled and not self._fsen_high
        return DONE if follows else LOST

    def _hazard(self) -> "str | None":
        if self._stuck_on and self._registers.lost and self._actual():
            return "With the bus lost and no en, the light cannot be switched off. Remove the supply."
        return None

    def _close(self) -> None:
        drive_low(self._en)
        super()._close()

    def _read(self, strictly: bool = True) -> None:
        if not self._registers.address:
            raise ChipError(str(self._trouble))
        if not (self._registers.read() and self._registers.holds_on_times()) and strictly:
            self._alarm()
            raise ChipError("i2c: the registers do not read back; look at faults(), the pull-ups and i2c_hz")

    def _measure(self) -> "Table":
        self._read()  # CONVERT shares its register with ENA, which must not reach a chip that has reset
        registers = self._registers
        strings_ma: list[float | None] = [None] * self._settings["strings"]
        raw = volts = boost_v = None
        if registers.enabled and self._actual():
            raw, gain = registers.convert(), self._settings["boost_gain"]
            volts, boost_v = round(raw * BSTMON_V, 4), gain and round(raw * BSTMON_V * gain, 2)
            for index in range(len(strings_ma)):
                if not registers.trims or registers.trims[index]:
                    strings_ma[index] = registers.string_ma(index)
        return {"strings_ma": strings_ma, "bstmon_raw": raw, "bstmon_v": volts, "boost_v": boost_v}

    def _facts(self) -> "Table":
        pulse_ns = self._dim.ns(self._least) if self._dim else MIN_PULSE_NS
        return {"address": self.address, "min_pulse_ns": pulse_ns, "startup_ms": self._soft_start.ms}
