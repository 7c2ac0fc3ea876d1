"""MAX20446B: six strings over I2C, dimmed by its own PWM or through DIM."""

from time import sleep_us

from machine import Pin
from micropython import const

from .._checks import ChipError, ConfigError
from .._faults import BUS_ERROR, IREF_OUT_OF_RANGE, OPEN_LED, SHORT_TO_GROUND
from . import Chip, drive_low, setting
from ._max20446b_settings import check_wiring, encode

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_ISET = const(0x02)  # not 0x01, as one paragraph has it
_IMODE = const(0x03)
_TON = const(0x04)
_SETTING = const(0x12)
_DISABLE = const(0x13)
_OPEN = const(0x1B)
_SHORTGND = const(0x1C)
_SHORTED = const(0x1D)
_MASK = const(0x1E)
_DIAG = const(0x1F)

_DEVICE_ID = const(0x6B)
_ENA = const(0x20)
_HW_RST = const(0x04)
_TON_LEAST = const(10)  # 500 ns
_TON_STEADY = const(0x3FFFF)  # longer than any period, so 100 % does not rest on an assumed one
_FIRST_STEP = const(9)  # ISET code 0 is 45 mA, and each code adds 5

_READY_US = const(2000)  # from EN high to I2C (Startup Sequence)
_EN_LOW_US = const(2000)  # assumed: long enough for VCC to fall and the latches to clear
_TRIES = const(3)
_WHOLE = const(10000)
_NO_PULL: "Any" = None

_CYCLE = const(0)  # wants EN taken low, then high
_UNKNOWN = const(1)  # wants its registers written
_OFF = const(2)
_STARTING = const(3)
_RUNNING = const(4)


class MAX20446B(Chip):
    NAME = "MAX20446B"
    _dim: "Any" = None
    _lost = _fall_back = _fsen_high = _forced = False

    current_ma = setting("current_ma")
    dim_hz = setting("dim_hz")
    hybrid = setting("hybrid")
    deep = setting("deep")
    strings = setting("strings")
    phase_shift = setting("phase_shift")
    spread_percent = setting("spread_percent")
    short_v = setting("short_v")
    fast_start = setting("fast_start")
    mask = setting("mask")

    def __init__(
        self,
        i2c: "Any",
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
    ) -> None:
        """`i2c` is a bus, or a function that frees and opens one, which allows bus recovery."""
        settings = {
            "dim_hz": (203 if dim is None else 200) if dim_hz is None else dim_hz,
            "current_ma": current_ma,
            "r_iref": r_iref,
            "strings": strings,
            "hybrid": hybrid,
            "phase_shift": phase_shift,
            "spread_percent": spread_percent,
            "short_v": short_v,
            "fast_start": fast_start,
            "mask": mask,
            "deep": deep,
            "period_counts": period_counts,
            "boost_gain": boost_gain,
        }
        self._addresses = check_wiring(settings, i2c, address, variant, fsen, r_fsen)
        super().__init__(settings, en=en, fltb=fltb, dim=dim, fsen=fsen)
        self._reopen: Callable[[], Any] | None = i2c if callable(i2c) else None
        self._i2c = i2c() if self._reopen else i2c
        self._address = 0
        self._ton = bytearray(14)
        self._byte = bytearray(1)
        self._seen = bytearray(32)
        self._seen_ton = memoryview(self._seen)[_TON:_SETTING]
        self._stage = _CYCLE
        self._plain = False  # lit, with nothing to do for a change but one burst
        self._output = self._faults = self._written_iset = 0
        self._was_reset = False
        self._fsen = fsen
        if fsen:
            fsen.init(Pin.IN, _NO_PULL)  # the chip reads the resistor there as it wakes
        self._en = drive_low(en)
        if dim:
            from ..ports.pwm import Pwm

            self._dim = self._own(Pwm, "dim", dim, settings["dim_hz"])
        self._prepare()
        self._watch(fltb, Pin.PULL_UP)
        try:
            self._set_up()
        except OSError as error:
            self._lose(error)
            if not self._may_be_absent:
                self._close()
                raise ChipError(self._trouble)

    @property
    def address(self) -> "int | None":
        return self._address or None

    @property
    def failsafe(self) -> bool:
        """While true and lit, FSEN is high: 100 % duty at the current that r_fsen straps."""
        return self._fsen_high

    @failsafe.setter
    def failsafe(self, wanted: bool) -> None:
        self._need_fsen("failsafe")
        self._plain = False
        self._forced = bool(wanted)
        self._resume()

    def measure(self) -> "dict[str, Any]":
        """String currents and boost voltage from the chip's ADC. Takes up to two dimming periods."""
        from ._max20446b_readout import measure

        return self._locked(measure, self)  # type: ignore[no-any-return]

    def registers(self) -> "list[dict[str, Any]]":
        """Every register, with its fields decoded."""
        from ._max20446b_readout import registers

        return self._locked(registers, self)  # type: ignore[no-any-return]

    def verify(self) -> None:
        """Raise ChipError unless the chip is there and holds what was written to it."""
        self._refuse_if_closed()
        self._locked(self._verify)

    def set_channel(self, channel: int, percent: float) -> None:
        if not self._trims:
            raise ConfigError("channel: strings dim apart only over I2C, so without dim and hybrid")
        super().set_channel(channel, percent)

    def _check(self, settings: "dict[str, Any]") -> None:
        encode(settings, "dim" in self._wired)
        if self._dim and settings["dim_hz"] != self._dim.hz:
            if not self._en:
                raise ConfigError("dim_hz: a new DIM frequency needs a power cycle; wire en to change it")
            self._dim.check(settings["dim_hz"])

    def _configure(self) -> None:
        settings = self._settings
        self._plain = False
        self._stage = min(self._stage, _UNKNOWN)
        self._iset, self._imode, self._setting, self._disable, self._mask, steps = encode(
            settings, bool(self._dim)
        )
        self._least = _TON_LEAST
        if self._dim:
            if self._dim.hz != settings["dim_hz"]:
                self._stage = _CYCLE
                drive_low(self._en)
                self._dim.tune(settings["dim_hz"])
            steps = self._dim.steps
            self._least = self._dim.ticks_for(500)
        # A unit is one count of on-time; in deep mode, one count at 5 mA.
        self._top = (self._iset & 15) + _FIRST_STEP
        self._grain = self._top if settings["deep"] else 1
        self._floor = self._least * (_FIRST_STEP if settings["deep"] else 1)
        self._full = steps * self._grain
        count = 0 if self._dim or settings["hybrid"] else settings["strings"]
        self._trim((self._trims + (_WHOLE,) * 6)[:count])

    def _trim(self, trims: "tuple[int, ...]") -> None:
        self._plain = False
        self._even = all(trim == _WHOLE for trim in trims)
        self._trims = trims

    def _drive(self, output: int) -> bool:
        if self._plain and 0 < output < self._full:
            ton = self._ton
            ton[0] = ton[2] = ton[4] = ton[6] = ton[9] = ton[11] = output >> 10
            ton[1] = ton[3] = ton[5] = ton[7] = ton[10] = ton[12] = output >> 2 & 0xFF
            ton[8] = (output & 3) * 0x55
            ton[13] = (output & 3) * 5
            try:
                self._i2c.writeto_mem(self._address, _TON, ton)
                self._output = output
                return False
            except OSError:
                pass  # the long way has the retries
        self._plain = False
        if not self._lost:
            try:
                return self._sequence(output)
            except OSError as error:
                self._lose(error)
        self._ride_out(output)
        return False

    def _sequence(self, output: int) -> bool:
        self._hold_fsen(self._forced and output > 0 and self._stage == _RUNNING)
        if not output and self._stage > _OFF and not (self._standby and not self._settings["hybrid"]):
            self._stage = _UNKNOWN
            self._write(_ISET, self._iset)
            self._dim_to(0)
            self._stage = _OFF
        if output and self._stage == _OFF and not self._intact():
            self._stage = _UNKNOWN  # ENA on a chip that has reset would give full brightness
        if self._stage < _OFF:
            self._set_up()
        if self._stage == _OFF and not output:
            return False
        self._dim_to(output)
        step = min(output // self._least, self._top) if self._grain > 1 and output else self._top
        iset = self._iset & 0xF0 | _ENA | step - _FIRST_STEP
        if self._stage == _OFF:
            self._stage = _UNKNOWN
            self._write(_ISET, iset)
            self._wait.start(self._startup_ms() * 1000)
            self._stage = _STARTING
        elif output and iset != self._written_iset:
            stage = self._stage
            if not self._intact():
                self._stage = _UNKNOWN
                return True
            self._stage = _UNKNOWN
            self._write(_ISET, iset)
            self._stage = stage
        if self._stage == _STARTING:
            if self._wait.running():
                return True
            self._stage = _RUNNING
            self._hold_fsen(self._forced and output > 0)
        self._plain = self._even and self._grain == 1 and not (self._dim or self._forced)
        return False

    def _dim_to(self, output: int) -> None:
        counts = output and max(output // self._grain, self._least)
        if self._dim:
            self._dim.write(counts)
        else:
            ton = self._ton
            ton[8] = ton[13] = 0
            for string in range(6):
                count = _TON_STEADY if output == self._full else counts
                if string < len(self._trims) and self._trims[string] != _WHOLE:
                    trim = self._trims[string]
                    count = counts and trim and max(counts * ((trim + 2) // 4) // (_WHOLE // 4), _TON_LEAST)
                high = 2 * string + (string > 3)  # the low bits of strings 1-4 sit before string 5
                ton[high] = count >> 10
                ton[high + 1] = count >> 2 & 0xFF
                ton[13 if string > 3 else 8] |= (count & 3) << 2 * (string & 3)
            self._transfer(_TON, ton, False)
        self._output = output

    def _set_up(self) -> None:
        """From any state to dark and configured."""
        if self._stage == _CYCLE and self._en:
            self._hold_fsen(False)
            self._en.value(0)
            sleep_us(_EN_LOW_US)
            self._en.value(1)
            sleep_us(_READY_US)
        self._stage = _UNKNOWN
        if not self._address:
            self._find()
        self._read()
        self._write(_ISET, self._seen[_ISET] & 0x1F)  # ENA alone: PSEN and DISABLE must wait for it
        self._write(_ISET, self._iset)
        self._write(_DISABLE, self._disable)
        if self._dim:
            self._transfer(_TON, self._ton, False)
        self._dim_to(0)
        self._write(_IMODE, self._imode)
        self._write(_SETTING, self._setting)
        self._write(_MASK, self._mask)
        self._verify()
        self._was_reset = False
        self._stage = _OFF

    def _find(self) -> None:
        # By its ID, as scan() can succeed where transfers fail.
        found = []
        stranger = ""
        for address in self._addresses:
            self._address = address
            try:
                self._transfer(0, self._byte, True)
                if self._byte[0] == _DEVICE_ID:
                    found.append(address)
                else:
                    stranger = "; the device at 0x%02X has ID 0x%02X, not 0x6B" % (address, self._byte[0])
            except OSError:
                pass
            finally:
                self._address = 0
        if len(found) != 1:
            where = ", ".join("0x%02X" % address for address in found or self._addresses)
            if found:
                raise ChipError("address: chips answer at %s; say which one this is" % where)
            raise ChipError(
                "i2c: no MAX20446B at %s%s; check its supply, EN, SDA and SCL" % (where, stranger)
            )
        self._address = found[0]

    def _verify(self) -> None:
        if not self._intact() or self._seen_ton != self._ton:
            raise ChipError("i2c: the registers do not read back as written; check the pull-ups and i2c_hz")

    def _intact(self) -> bool:
        """Whether the chip still holds its settings, the on-times apart."""
        self._read()
        seen = self._seen
        return (
            seen[0] == _DEVICE_ID
            and seen[_ISET] & 0x3F == self._written_iset
            and seen[_IMODE] & 0x0F == self._imode
            and seen[_SETTING] & 0x7F == self._setting
            and seen[_DISABLE] & 0x7F == self._disable
            and seen[_MASK] & 0x1F == self._mask
        )

    def _read(self) -> None:
        self._transfer(0, self._seen, True)
        if self._seen[_DIAG] & _HW_RST:  # any read clears it
            self._was_reset = True

    def _write(self, register: int, value: int) -> None:
        if register == _ISET:
            self._written_iset = value & 0x3F
        self._byte[0] = value
        self._transfer(register, self._byte, False)

    def _transfer(self, register: int, data: bytearray, read: bool) -> None:
        """A few tries, the last on a recovered bus. A bus known to be dead gets only that one."""
        tries = 1 if self._lost else _TRIES
        while True:
            tries -= 1
            try:
                if not tries and self._reopen:
                    self._i2c = self._reopen()
                if read:
                    self._i2c.readfrom_mem_into(self._address, register, data)
                else:
                    self._i2c.writeto_mem(self._address, register, data)
                return
            except OSError as error:  # its number differs by port and release
                if not tries:
                    raise ChipError(
                        "i2c: no answer from 0x%02X (%s); check the wiring" % (self._address, error)
                    )

    def _lose(self, error: OSError) -> None:
        self._plain = False
        self._trouble = str(error)
        if not self._lost:
            self._lost = True
            self._on_edge(None)

    def _ride_out(self, output: int) -> None:
        """Do what the pins alone can."""
        if not output:
            self._hold_fsen(False)
        if self._en and (self._stage == _CYCLE or not output):
            self._stage = _CYCLE
            self._en.value(0)
            self._output = 0
            if output and self._fall_back:
                sleep_us(_EN_LOW_US)
                self._en.value(1)
                sleep_us(_READY_US)
                self._stage = _UNKNOWN
        if self._dim and (self._stage > _OFF or not output):
            self._dim_to(output)
        if output and self._fall_back and self._address:
            self._hold_fsen(True)

    def _hold_fsen(self, high: bool) -> None:
        if self._fsen and (high or self._fsen_high):
            self._fsen_high = True
            self._fsen.init(Pin.OUT if high else Pin.IN, _NO_PULL, value=1)
            self._fsen_high = high

    def _need_fsen(self, name: str) -> None:
        if not self._fsen:
            raise ConfigError("%s: the fail-safe needs the fsen pin and r_fsen" % name)

    def _arm_failsafe(self) -> None:
        self._need_fsen("on_bus_loss")
        self._fall_back = True

    def _sense(self) -> int:
        try:
            if self._stage < _OFF:
                self._set_up()
            elif not self._intact() or self._was_reset:
                self._plain = False
                self._stage = _UNKNOWN
                self._mishap = "chip_reset" if self._was_reset else "register_mended"
                self._set_up()
            elif self._seen_ton != self._ton:
                self._plain = False
                self._mishap = "" if self._lost else "register_mended"
                if self._dim or self._stage == _OFF:
                    self._transfer(_TON, self._ton, False)
        except OSError as error:
            self._lose(error)
            return self._faults | BUS_ERROR
        self._lost = False
        seen = self._seen
        # DIAG has OT and OTW, then HW_RST, then BSTOV, BSTUV and IREFOOR, as the fault bits do.
        self._faults = faults = (
            seen[_OPEN] & 0x3F | (seen[_SHORTGND] & 0x3F) << 6 | (seen[_SHORTED] & 0x3F) << 12
        ) | (seen[_DIAG] & 0x3B) << 18
        return faults

    def _restart(self) -> None:
        self._plain = False
        cycle = self._faults & (OPEN_LED | SHORT_TO_GROUND | IREF_OUT_OF_RANGE)
        self._stage = min(self._stage, _CYCLE if cycle else _UNKNOWN)

    def _resume(self) -> None:
        if not self._dimmer:
            self._sense()  # nothing else supervises a bare driver
        super()._resume()
        if self._lost and not self._dimmer:
            raise ChipError(self._trouble)

    def _close(self) -> None:
        drive_low(self._en)
        super()._close()

    def _startup_ms(self) -> int:
        return 52 if self._disable & 0x40 else 27

    def _actual(self) -> float:
        output = self._output
        if self._fsen_high:
            return self._full * self._settings["failsafe_ma"] / self._settings["current_ma"]  # type: ignore[no-any-return]
        if output < self._least * self._grain:
            return output - output % self._least
        return self._dim.ticks * self._grain if self._dim else output - output % self._grain

    def _facts(self) -> "dict[str, Any]":
        return {
            "address": self.address,
            "min_pulse_ns": self._dim.ns(self._least) if self._dim else 500,
            "startup_ms": self._startup_ms(),
        }
