"""The MAX20446B's register map, and the transfers that reach it."""

from micropython import const
from time import sleep_ms

from .._checks import FULL, ChipError

if False:
    from .._types import Bus, Callable, Table

_DEV_ID = const(0x00)
_REV_ID = const(0x01)
_ISET = const(0x02)  # not 0x01, as one paragraph has it
_IMODE = const(0x03)
_TON = const(0x04)
_SETTING = const(0x12)
_DISABLE = const(0x13)
_BSTMON = const(0x14)
_IOUT = const(0x15)
_OPEN = const(0x1B)
_SHORTGND = const(0x1C)
_SHORTED = const(0x1D)
_MASK = const(0x1E)
_DIAG = const(0x1F)

DEVICE_ID = const(0x6B)
_CONVERT = const(0x40)  # in ISET
_ENA = const(0x20)
_PSEN_AND_CURRENT = const(0x1F)
_CURRENT = const(0x0F)
_HW_RST = const(0x04)  # in DIAG
BSTMON_V = 0.0051  # a count, by the electrical table; the register text's 2.5 V full scale disagrees

TON_LEAST = const(10)  # counts of 50 ns
TON_STEADY = const(0x3FFFF)  # longer than any period, so 100 % does not rest on an assumed one
# Each string's on-time, counted from _TON: its high byte, then the byte and place of its two low bits.
TON_PLACES = ((0, 8, 0), (2, 8, 2), (4, 8, 4), (6, 8, 6), (9, 13, 0), (11, 13, 2))

FPWM_HZ = (153, 203, 305, 610, 980, 1220, 1401, 1634)  # assumed, but for the first two
HDIM_THR = (6.25, 12.5, 25, 50)  # their order is assumed
SLDET_V = (0, 3, 6, 8)
MASKS = ("shorted_led", "thermal_warning", "short_to_ground", "open_led", "boost_undervoltage")  # by bit

# A field's name, its register, its lowest bit, and what each code means.
FIELDS = (
    ("convert", _ISET, 6, (False, True)),
    ("ena", _ISET, 5, (False, True)),
    ("phase_shift", _ISET, 4, (False, True)),
    ("dim_ext", _IMODE, 3, (False, True)),
    ("hybrid", _IMODE, 2, (False, True)),
    ("hybrid_percent", _IMODE, 0, HDIM_THR),
    ("dim_hz", _SETTING, 4, FPWM_HZ),
    ("spread_percent", _SETTING, 2, (6, 3, 0, 0)),  # SS_OFF and SSL; the prose has SSL backwards
    ("short_v", _SETTING, 0, SLDET_V),
    ("fast_start", _DISABLE, 6, (True, False)),
    ("hw_rst", _DIAG, 2, (False, True)),
)

_BURST = const(1 + _SETTING - _TON)  # bytes: the first register, then every on-time
_TRIES = const(3)
_CONVERSION_MS = const(40)  # twice the worst case, which is two periods at 100 Hz
# Every OSError alike, as its number differs by port and release. With no heap, raising one fails too.
BUS_FAILURES = (OSError, MemoryError)


class Registers:
    """The image that the chip should hold, and what it last read back."""

    def __init__(self, i2c: "Bus | Callable[[], Bus]") -> None:
        self._reopen = i2c if callable(i2c) else None
        self._i2c = i2c() if callable(i2c) else i2c
        self.address = 0
        self.enabled = self.lost = self.was_reset = False
        self.is_set_up = False  # it is taken to hold the image, but for ENA, the current and the on-times
        self.seen, self._pair = bytearray(32), bytearray(2)
        self._burst = bytearray([_TON] + [0] * (_BURST - 1))
        self.ton = memoryview(self._burst)[1:]
        self.seen_ton = memoryview(self.seen)[_TON:_SETTING]
        self.trims: tuple[int, ...] = ()  # empty while every string has the same on-time
        self.counts, self.current, self._iset = -1, 0, 0  # as last written
        self.try_burst = self.try_burst  # type: ignore[method-assign]

    def choose(self, fields: "Table", strings: int, mask: "tuple[str, ...]") -> None:
        wanted = bytearray(32)
        for name, register, shift, meanings in FIELDS:
            if name in fields:
                wanted[register] |= meanings.index(fields[name]) << shift
        wanted[_DISABLE] |= 0x3F << strings & 0x3F
        for kind in mask:
            wanted[_MASK] |= 1 << MASKS.index(kind)
        self._wanted = wanted

    def device_id(self, address: int) -> "int | None":
        """None if nothing answers. Not by scan(), which can succeed where transfers fail."""
        answer = bytearray(1)
        try:
            self.address = address
            self._transfer(answer)
        except OSError:
            return None
        finally:
            self.address = 0
        return answer[0]

    def set_up(self, current: int) -> None:
        """From any state to the image, dark. At power-up every on-time is all ones, so order matters."""
        wanted = self._wanted
        self.read()
        self._write_iset(self.seen[_ISET] & _PSEN_AND_CURRENT)  # PSEN and DISABLE need ENA at 0 already
        self._write_iset(wanted[_ISET] | current)
        self._write(_DISABLE, wanted[_DISABLE])
        self._write_on_times(0, 0)
        for register in _IMODE, _SETTING, _MASK:
            self._write(register, wanted[register])
        if not (self.read() and self.holds_on_times()):
            raise ChipError("i2c: the registers do not read back; check the pull-ups and i2c_hz")
        self.was_reset = False
        self.is_set_up = True

    def bring(self, enabled: bool, current: int, counts: "int | None", steady: bool) -> bool:
        """False, and nothing is written, if the chip has lost its settings. With DIM, `counts` is None."""
        iset = self._wanted[_ISET] | enabled * _ENA | current
        if iset != self._iset:
            if not enabled:
                self._write_iset(iset)  # first, as in hybrid mode no on-time may be 0 while it runs
            elif not self.read():  # ENA on a chip that has reset unseen would give full brightness
                return False
        if counts is not None or not self.holds_on_times():
            self._write_on_times(counts or 0, TON_STEADY if counts and steady else counts or 0)
        if iset != self._iset:
            self._write_iset(iset)
        return True

    def try_burst(self, counts: int) -> bool:
        """Write `ton`, which gives every string `counts`, with one try and no error. That is quicker."""
        try:
            if self._i2c.writeto(self.address, self._burst) == _BURST:
                self.counts = counts
                return True
        except BUS_FAILURES:
            pass
        return False

    def read(self) -> bool:
        """Read the chip, and say whether it holds the image, but for the on-times."""
        seen, wanted = self.seen, self._wanted
        self._transfer(seen)
        if seen[_DIAG] & _HW_RST:  # any read clears it
            self.was_reset = True
        return (
            seen[_DEV_ID] == DEVICE_ID
            and seen[_ISET] & 0x3F == self._iset
            and seen[_IMODE] & 0x0F == wanted[_IMODE]
            and seen[_SETTING] & 0x7F == wanted[_SETTING]
            and seen[_DISABLE] & 0x7F == wanted[_DISABLE]
            and seen[_MASK] & 0x1F == wanted[_MASK]
        )

    # These go by the last read.

    def holds_on_times(self) -> bool:
        return self.seen_ton == self.ton

    def faults(self) -> int:
        """The fault bits are laid out as these four registers."""
        seen = self.seen
        strings = seen[_OPEN] & 0x3F | (seen[_SHORTGND] & 0x3F) << 6 | (seen[_SHORTED] & 0x3F) << 12
        return strings | (seen[_DIAG] & 0x3F & ~_HW_RST) << 18

    def convert(self) -> int:
        """Run the ADC, and return BSTMON."""
        self._write(_ISET, self._iset | _CONVERT)
        for _ in range(_CONVERSION_MS):
            sleep_ms(1)
            self.read()
            if not self.seen[_ISET] & _CONVERT:
                return self.seen[_BSTMON]
        raise ChipError("measure: the ADC did not finish; look at faults()")

    def string_ma(self, index: int) -> "float | None":
        """None in low-dim mode, where the ADC reads 0."""
        low_dim = self.seen[_IMODE] >> 4 | self.seen[_REV_ID] & 0x30
        return None if low_dim >> index & 1 else self.seen[_IOUT + index] / 2

    def _write_on_times(self, counts: int, untrimmed: int) -> None:
        """Give each string its share of `counts`, and `untrimmed` to those that have it all.

        They go in one burst, as nothing says that an on-time's bytes are double-buffered.
        """
        ton, trims = self.ton, self.trims
        for string in range(6):
            trim = trims[string] if string < len(trims) else FULL
            own = untrimmed if trim == FULL else _share(counts, trim)
            high, low, shift = TON_PLACES[string]
            ton[high] = own >> 10
            ton[high + 1] = own >> 2 & 0xFF
            ton[low] = ton[low] & ~(3 << shift) | (own & 3) << shift
        self._transfer(self._burst)
        self.counts = untrimmed

    def _write_iset(self, iset: int) -> None:
        was_set_up, self.is_set_up = self.is_set_up, False
        self._pair[0], self._pair[1] = _ISET, iset  # not by _write(), as this is the deepest of all calls
        self._transfer(self._pair)
        self._iset, self.current, self.enabled = iset, iset & _CURRENT, iset & _ENA > 0
        self.is_set_up = was_set_up

    def _write(self, register: int, value: int) -> None:
        self._pair[0], self._pair[1] = register, value
        self._transfer(self._pair)

    def _transfer(self, data: bytearray) -> None:
        """Write the pair or the burst, or fill any other buffer from register 0. A lost bus gets one try."""
        for attempt in range(_TRIES - 1 if self.lost else 0, _TRIES):
            if attempt:
                self._free_bus()
            if self._try(data):
                return
        raise ChipError("i2c: no answer from 0x%02X; check the wiring" % self.address)

    def _free_bus(self) -> None:
        try:
            self._i2c = self._reopen() if self._reopen else self._i2c
        except BUS_FAILURES:  # with no heap to open it, the old one may still work
            pass

    def _try(self, data: bytearray) -> bool:
        try:
            if data is self._pair or data is self._burst:  # writeto_mem() says nothing of a refused byte
                return self._i2c.writeto(self.address, data) == len(data)
            self._i2c.readfrom_mem_into(self.address, 0, data)
        except BUS_FAILURES:
            return False
        return True


def _share(counts: int, trim: int) -> int:
    share = (counts // 100 * trim + counts % 100 * trim // 100) // 100  # in an order that stays a small int
    return counts and trim and max(share, TON_LEAST)
