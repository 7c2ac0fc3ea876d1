"""MAX20446B: six strings over I2C, dimmed by its own PWM or through DIM."""

from time import sleep_us

from machine import Pin
from micropython import const

from .._checks import ChipError
from .._faults import BUS_ERROR, NEEDS_POWER_CYCLE
from . import Chip, drive_low

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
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

_CYCLE = const(0)  # wants EN taken low, then high
_UNKNOWN = const(1)  # wants its registers written
_OFF = const(2)
_STARTING = const(3)
_RUNNING = const(4)


class _Registers:
    """The chip as the bus shows it: what it was told, and what it last read back."""

    def __init__(self, i2c: "Any") -> None:
        self.reopen: Any = i2c if callable(i2c) else None
        self.i2c = i2c() if self.reopen else i2c
        self.address = 0
        self.frame = bytearray(15)
        self.frame[0] = _TON
        self.ton = memoryview(self.frame)[1:]
        self.pair = bytearray(2)
        self.seen = bytearray(32)
        self.seen_ton = memoryview(self.seen)[_TON:_SETTING]
        self.iset = self.output = self.faults = 0
        self.plain = False  # lit, with nothing to do for a change but one burst
        self.lost = self.was_reset = False

    def fill(self, counts: int) -> None:
        """The same on-time for every string. The low bits of strings 1-4 sit before string 5."""
        ton = self.ton
        ton[0] = ton[2] = ton[4] = ton[6] = ton[9] = ton[11] = counts >> 10
        ton[1] = ton[3] = ton[5] = ton[7] = ton[10] = ton[12] = counts >> 2 & 0xFF
        ton[8] = (counts & 3) * 0x55
        ton[13] = (counts & 3) * 5

    def burst(self) -> bool:
        try:
            return self.i2c.writeto(self.address, self.frame) == 15  # type: ignore[no-any-return]
        except OSError:
            return False

    def read(self) -> None:
        self.transfer(self.seen)
        if self.seen[_DIAG] & _HW_RST:  # any read clears it
            self.was_reset = True

    def write(self, register: int, value: int) -> None:
        if register == _ISET:
            self.iset = value & 0x3F
        self.pair[0] = register
        self.pair[1] = value
        self.transfer(self.pair, 2)

    def transfer(self, data: bytearray, to_write: int = 0) -> None:
        """Write, or read from register 0. The last try is on a recovered bus; a dead bus gets no other."""
        tries = 1 if self.lost else _TRIES
        while tries:
            tries -= 1
            try:
                if not tries and self.reopen:
                    self.i2c = self.reopen()
                if not to_write:
                    return self.i2c.readfrom_mem_into(self.address, 0, data)  # type: ignore[no-any-return]
                # Not writeto_mem(), which says nothing of a data byte that is refused.
                if self.i2c.writeto(self.address, data) == to_write:
                    return None
            except OSError:  # its number differs by port and release
                pass
        raise ChipError("i2c: no answer from 0x%02X; check the wiring" % self.address)


class MAX20446B(Chip):
    NAME = "MAX20446B"
    _PINS = {"sda": "bus", "scl": "bus", "en": "enable", "fltb": "input", "dim": "pwm", "fsen": "float"}
    _LIVE = (
        "current_ma dim_hz hybrid deep strings phase_shift spread_percent short_v fast_start mask failsafe"
    )
    _dim: "Any" = None
    _fall_back = _fsen_high = _forced = False
    _stage = _CYCLE

    if TYPE_CHECKING:  # from _max20446b_setup
        _en: Pin | None
        _fsen: Any
        _addresses: tuple[int, ...]
        _iset: int
        _imode: int
        _setting: int
        _disable: int
        _mask: int
        _least: int
        _top: int
        _startup_us: int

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
        from ._max20446b_setup import check_wiring, connect

        settings = {
            "dim_hz": dim_hz,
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
        self._bus = _Registers(i2c)
        connect(self, en, fltb, dim, fsen)

    @property
    def address(self) -> "int | None":
        return self._bus.address or None

    def measure(self) -> "dict[str, Any]":
        """String currents and boost voltage from the chip's ADC. Takes up to two dimming periods."""
        return self._readout().read_out(self, "measure")  # type: ignore[no-any-return]

    def registers(self) -> "list[dict[str, Any]]":
        """Every register, with its fields decoded."""
        return self._readout().read_out(self, "registers")  # type: ignore[no-any-return]

    def verify(self) -> None:
        """Raise ChipError unless the chip is there and holds what was written to it."""
        self._readout().read_out(self, "verify")

    def _readout(self) -> "Any":
        from . import _max20446b_readout

        return _max20446b_readout

    def _actual(self) -> float:
        return self._readout().actual(self)  # type: ignore[no-any-return]

    def _facts(self) -> "dict[str, Any]":
        return self._readout().facts(self)  # type: ignore[no-any-return]

    def _check(self, settings: "dict[str, Any]") -> None:
        from ._max20446b_setup import check

        check(self, settings)

    def _configure(self) -> None:
        from ._max20446b_setup import configure

        retune = self._dim and self._dim.hz != self._settings["dim_hz"]
        self._stage = min(self._stage, _CYCLE if retune else _UNKNOWN)
        configure(self)

    def _trim(self, trims: "tuple[int, ...]") -> None:
        self._bus.plain = False
        self._trims = trims

    def _drive(self, output: int) -> bool:
        bus = self._bus
        if bus.plain and 0 < output < self._full:
            bus.fill(output)
            if bus.burst():
                bus.output = output
                return False
        bus.plain = False
        return self._drive_slowly(output)

    def _drive_slowly(self, output: int) -> bool:
        if not self._bus.lost:
            try:
                return self._sequence(output)
            except OSError as error:
                self._lose(error)
        self._ride_out(output)
        return False

    def _sequence(self, output: int) -> bool:
        bus = self._bus
        if not (output and self._forced):
            self._hold_fsen(False)
        if not output and self._stage > _OFF and not (self._standby and not self._imode & 4):
            self._write_iset(self._iset, _OFF)
            self._dim_to(0)
        # Deep mode lowers the current once the pulse is at its shortest.
        step = output // self._least
        if step > self._top or self._grain == 1 or not output:
            step = self._top
        iset = self._iset & 0xF0 | _ENA | step - _FIRST_STEP
        # ENA on a chip that has reset unseen would give full brightness.
        if self._stage < _OFF or (output and iset != bus.iset and not self._intact()):
            self._set_up()
        if self._stage == _OFF and not output:
            return False
        self._dim_to(output)
        if self._stage == _OFF:
            self._wait.start(self._startup_us)
            self._write_iset(iset, _STARTING)
        elif output and iset != bus.iset:
            self._write_iset(iset, self._stage)
        if self._stage == _STARTING:
            if self._wait.running():
                return True
            self._stage = _RUNNING
        if output and self._forced:
            self._hold_fsen(True)
        elif self._grain == 1 and not self._dim:
            bus.plain = not self._trims or min(self._trims) == _WHOLE
        return False

    def _write_iset(self, value: int, stage: int) -> None:
        self._stage = _UNKNOWN
        self._bus.write(_ISET, value)
        self._stage = stage

    def _dim_to(self, output: int) -> None:
        bus = self._bus
        counts = output // self._grain
        if output > 0 and counts < self._least:
            counts = self._least
        if self._dim:
            self._dim.write(counts)
        else:
            bus.fill(_TON_STEADY if output == self._full else counts)
            for string in range(len(self._trims)):
                trim = self._trims[string]
                if trim != _WHOLE:
                    share = (counts // 100 * trim + counts % 100 * trim // 100) // 100  # in small ints
                    share = counts and trim and max(share, _TON_LEAST)
                    high = 2 * string + (string > 3)
                    low = 13 if string > 3 else 8
                    shift = 2 * (string & 3)
                    bus.ton[high] = share >> 10
                    bus.ton[high + 1] = share >> 2 & 0xFF
                    bus.ton[low] = bus.ton[low] & ~(3 << shift) | (share & 3) << shift
            bus.transfer(bus.frame, 15)
        bus.output = output

    def _set_up(self) -> None:
        """From any state to dark and configured."""
        bus = self._bus
        bus.plain = False
        self._wake()
        if not bus.address:
            from ._max20446b_setup import find

            find(bus, self._addresses)
        bus.read()
        bus.write(_ISET, bus.seen[_ISET] & 0x1F)  # ENA alone: PSEN and DISABLE must wait for it
        bus.write(_ISET, self._iset)
        bus.write(_DISABLE, self._disable)
        if self._dim:
            bus.transfer(bus.frame, 15)
        self._dim_to(0)
        bus.write(_IMODE, self._imode)
        bus.write(_SETTING, self._setting)
        bus.write(_MASK, self._mask)
        if not self._intact() or bus.seen_ton != bus.ton:
            raise ChipError("i2c: the registers do not read back; check the pull-ups and i2c_hz")
        bus.was_reset = False
        self._stage = _OFF

    def _wake(self) -> None:
        if self._stage == _CYCLE and self._en:
            self._hold_fsen(False)  # the chip reads the resistor there as it wakes
            self._en.value(0)
            sleep_us(_EN_LOW_US)
            self._en.value(1)
            sleep_us(_READY_US)
        self._stage = _UNKNOWN

    def _intact(self) -> bool:
        """Whether the chip still holds its settings, the on-times apart."""
        self._bus.read()
        seen = self._bus.seen
        return (
            seen[0] == _DEVICE_ID
            and seen[_ISET] & 0x3F == self._bus.iset
            and seen[_IMODE] & 0x0F == self._imode
            and seen[_SETTING] & 0x7F == self._setting
            and seen[_DISABLE] & 0x7F == self._disable
            and seen[_MASK] & 0x1F == self._mask
        )

    def _lose(self, error: OSError) -> None:
        bus = self._bus
        bus.plain = False
        self._trouble = str(error)
        if not bus.lost:
            bus.lost = True
            self._alarm()

    def _ride_out(self, output: int) -> None:
        """Do what the pins alone can."""
        if not output:
            self._hold_fsen(False)
            if self._en:
                self._stage = _CYCLE
                self._en.value(0)
                self._bus.output = 0
        if self._dim:
            self._dim.write(output)
        if output and self._fall_back:
            if self._stage == _CYCLE:
                self._wake()
            self._hold_fsen(True)

    def _hold_fsen(self, high: bool) -> None:
        if high or self._fsen_high:
            self._fsen_high = True
            self._fsen.init(Pin.OUT if high else Pin.IN, None, value=1)
            self._fsen_high = high

    def _sense(self) -> int:
        bus = self._bus
        try:
            self._mend()
        except OSError as error:
            self._lose(error)
            return bus.faults | BUS_ERROR
        seen = bus.seen
        # DIAG has OT, OTW, HW_RST, BSTOV, BSTUV and IREFOOR, in the order of the fault bits.
        faults = (seen[_DIAG] & 0x3B) << 6 | seen[_SHORTED] & 0x3F
        faults = faults << 6 | seen[_SHORTGND] & 0x3F
        bus.faults = faults << 6 | seen[_OPEN] & 0x3F
        return bus.faults

    def _mend(self) -> None:
        bus = self._bus
        if self._stage < _OFF:
            self._prepare()  # Ctrl-C may have cut a new setting short
            self._set_up()
        elif not self._intact() or bus.was_reset:
            self._mishap = "chip_reset" if bus.was_reset else "register_mended"
            self._set_up()
        elif bus.seen_ton != bus.ton:
            # The dimmer sends the on-times again: after an outage, ours may be out of date.
            self._mishap = "" if bus.lost else "register_mended"
            if self._dim:
                bus.transfer(bus.frame, 15)
            elif self._stage == _OFF:
                self._dim_to(0)
        if bus.lost:
            if self._dimmer:  # even if the bus was back too soon for the supervisor to hear of it
                self._dimmer.shown = -1
            bus.lost = False
            self._trouble = ""

    def _restart(self) -> None:
        self._bus.plain = False
        # What latched while FSEN ran the chip has no ENA to fall.
        cycle = self._fsen or self._bus.faults & NEEDS_POWER_CYCLE
        self._stage = min(self._stage, _CYCLE if cycle else _UNKNOWN)

    def _close(self) -> None:
        drive_low(self._en)
        super()._close()
