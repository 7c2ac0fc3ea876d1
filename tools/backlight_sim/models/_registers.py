"""The MAX20446B's register file, and the rules for writing to it."""

from collections.abc import Callable

DEV_ID, REV_ID, ISET, IMODE, SETTING, DISABLE = 0x00, 0x01, 0x02, 0x03, 0x12, 0x13
BSTMON, OPEN_LEDS, SHORTGND, SHORTED_LED, MASK, DIAG = 0x14, 0x1B, 0x1C, 0x1D, 0x1E, 0x1F
COUNT = 0x20

CONVERT, ENA, PSEN = 0x40, 0x20, 0x10  # in ISET
DIM_EXT, HDIM = 0x08, 0x04  # in IMODE
DIS_FASTSS = 0x40  # in DISABLE
BSTUVMASK, OMASK, SGMASK, OTWMASK, SLMASK = 0x10, 0x08, 0x04, 0x02, 0x01  # in MASK
IREFOOR, BSTUV, BSTOV, HW_RST, OTW, OT = 0x20, 0x10, 0x08, 0x04, 0x02, 0x01  # in DIAG

# For each string: its high, middle and LSB registers, and where its two bits sit in the last.
_TON = (
    (0x04, 0x05, 0x0C, 0),
    (0x06, 0x07, 0x0C, 2),
    (0x08, 0x09, 0x0C, 4),
    (0x0A, 0x0B, 0x0C, 6),
    (0x0D, 0x0E, 0x11, 0),
    (0x0F, 0x10, 0x11, 2),
)
# Sets of registers are kept as one bit for each address.
TON_BYTES = tuple(1 << high | 1 << middle | 1 << low for high, middle, low, _ in _TON)
ALL_TON_BYTES = sum(1 << register for register in range(0x04, 0x12))

WRITABLE = {ISET: 0x7F, IMODE: 0x0F, **dict.fromkeys(range(0x04, 0x11), 0xFF), 0x11: 0x0F}
WRITABLE |= {SETTING: 0x7F, DISABLE: 0x7F, MASK: 0x1F}
_AT_RESET = bytes([0x6B, 0x01, 0x1B, 0x08, *[0xFF] * 13, 0x0F, 0x10, *[0] * 12, HW_RST])

RULES = {
    "no_such_register": "a transfer reached an address above 0x1F",
    "read_only_register": "a read-only register was written",
    "write_while_enabled": "DISABLE or PSEN was changed while ENA was 1",
}


class Registers:
    """One transfer's first byte sets the pointer, which then steps with each byte."""

    def __init__(self, broke: Callable[[str, str], None]) -> None:
        self.values = bytearray(_AT_RESET)
        self.ever_written = 0
        self.written = 0  # in this transfer
        self.pointer = 0
        self.at_ena = (0, 0)  # the PSEN bit and DISABLE, as ENA last rose
        self._broke = broke

    def on_counts(self) -> list[int]:
        values = self.values
        return [
            values[hi] << 10 | values[mid] << 2 | values[low] >> shift & 3 for hi, mid, low, shift in _TON
        ]

    def read(self) -> int:
        register = self.pointer
        self.pointer += 1
        if register >= COUNT:
            self._broke("no_such_register", f"read of 0x{register:02X}")
            return 0xFF
        value = self.values[register]
        if register == DIAG:
            self.values[DIAG] &= ~HW_RST
        return value

    def write(self, byte: int) -> None:
        register = self.pointer
        self.pointer += 1
        if register not in WRITABLE:
            rule = "read_only_register" if register < COUNT else "no_such_register"
            self._broke(rule, f"write to 0x{register:02X}")
            return
        self.written |= 1 << register
        if register in (ISET, DISABLE) and self.values[ISET] & ENA:
            self._judge_while_enabled(register, byte)
        self.store(register, byte)

    def store(self, register: int, byte: int) -> None:
        values = self.values
        if register == ISET:
            if byte & ~values[ISET] & ENA:
                self.at_ena = (byte & PSEN, values[DISABLE])
            byte |= values[ISET] & CONVERT  # only the ADC clears it
        values[register] = byte & WRITABLE[register]

    def _judge_while_enabled(self, register: int, byte: int) -> None:
        """Writing back the value that is there, or the one in force, changes nothing and is allowed."""
        if register == DISABLE:
            if byte & 0x7F not in (self.values[DISABLE], self.at_ena[1]):
                self._broke("write_while_enabled", f"DISABLE became 0x{byte:02X}")
        elif byte & ENA and byte & PSEN not in (self.values[ISET] & PSEN, self.at_ena[0]):
            self._broke("write_while_enabled", "PSEN changed")
