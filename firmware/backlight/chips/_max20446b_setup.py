"""The MAX20446B's start-up: its settings checked and turned into register values, and the chip found."""

from machine import Pin
from micropython import const

from .._checks import ChipError, ConfigError, choice, number, whole
from . import drive_low

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from .max20446b import MAX20446B

_START_UP_ONLY = True

FPWM_HZ = (153, 203, 305, 610, 980, 1220, 1401, 1634)  # assumed, but for the first two
HDIM_THR = (6.25, 12.5, 25, 50)  # assumed, but for the first
SLDET_V = (0, 3, 6, 8)
MASKS = ("shorted_led", "thermal_warning", "short_to_ground", "open_led", "boost_undervoltage")

_DEVICE_ID = const(0x6B)
_IREF_OHMS = const(49900)
_TON_LEAST = const(10)  # 500 ns
_FIRST_STEP = const(9)  # ISET code 0 is 45 mA, and each code adds 5
# ATG's two, then ATGA's (Table 1; Table 2's bit columns are wrong)
_ADDRESSES = const((0x63, 0x6B, 0x61, 0x67))
_PERIODS = const((130720, 98304))  # in counts of 50 ns, for the first two frequencies
_R_FSEN = const((0, 3480, 7150, 12000, 18700, 27400, 39000, 59000, 84500))  # Table 1: in pairs, 25 mA apart
_FLAG = const((False, True))


def check_wiring(
    settings: "dict[str, Any]", i2c: "Any", address: "Any", variant: "Any", fsen: "Any", r_fsen: "Any"
) -> "tuple[int, ...]":
    """The addresses where the chip may be. Adds the fail-safe to `settings`."""
    if not (callable(i2c) or hasattr(i2c, "readfrom_mem_into")):
        raise ConfigError("i2c: %r is not a bus; give machine.I2C or SoftI2C" % (i2c,))
    addresses: tuple[int, ...] = _ADDRESSES
    if variant is not None:
        first = 2 * choice("variant", variant, ("ATG", "ATGA"))
        addresses = addresses[first : first + 2]
    row = 0
    if r_fsen is not None:
        from ._straps import strap

        row = strap("r_fsen", r_fsen, _R_FSEN)
        addresses = tuple(addresses[index] for index in range(row > 0 and row % 2 == 0, len(addresses), 2))
    if fsen is not None and not row:
        raise ConfigError("r_fsen: the fsen pin needs its resistor, of 3480 ohms or more")
    settings["failsafe"] = False
    settings["failsafe_ma"] = None if fsen is None else round((row + 1) // 2 * 25 * _gain(settings))
    if address is None:
        return addresses
    if address not in addresses:
        shown = hex(address) if type(address) is int else repr(address)
        raise ConfigError("address: %s is not this chip's; use %s" % (shown, ", ".join(map(hex, addresses))))
    return (int(address),)


def connect(chip: "MAX20446B", en: "Pin | None", fltb: "Pin | None", dim: "Pin | None", fsen: "Any") -> None:
    chip._fsen = fsen
    if fsen:
        fsen.init(Pin.IN, None)
    chip._en = drive_low(en)
    if dim:
        from ..ports.pwm import Pwm

        chip._dim = chip._own(Pwm, "dim", dim, chip._settings["dim_hz"])
    chip._prepare()
    chip._watch(fltb, Pin.PULL_UP)
    try:
        chip._set_up()
    except OSError as error:
        chip._lose(error)
        if not chip._may_be_absent:
            chip._close()
            raise


def find(bus: "Any", addresses: "tuple[int, ...]") -> None:
    """By its ID, as scan() can succeed where transfers fail."""
    found = []
    stranger = ""
    device = bytearray(1)
    for address in addresses:
        try:
            bus.address = address
            bus.transfer(device)
            if device[0] == _DEVICE_ID:
                found.append(address)
            else:
                stranger = "; the device at 0x%02X has ID 0x%02X, not 0x6B" % (address, device[0])
        except OSError:
            pass
        finally:
            bus.address = 0
    if len(found) != 1:
        where = ", ".join("0x%02X" % address for address in found or addresses)
        if found:
            raise ChipError("address: chips answer at %s; say which one this is" % where)
        raise ChipError("i2c: no MAX20446B at %s%s; check its supply, EN, SDA and SCL" % (where, stranger))
    bus.address = found[0]


def check(chip: "MAX20446B", settings: "dict[str, Any]") -> None:
    _encode(settings, "dim" in chip._wired)
    if choice("failsafe", settings["failsafe"], _FLAG) and "fsen" not in chip._wired:
        raise ConfigError("failsafe: it needs the fsen pin and r_fsen")
    if chip._dim and settings["dim_hz"] != chip._dim.hz:
        if not chip._en:
            raise ConfigError("dim_hz: a new DIM frequency needs a power cycle; wire en to change it")
        chip._dim.check(settings["dim_hz"])


def configure(chip: "MAX20446B") -> None:
    settings = chip._settings
    dim = chip._dim
    chip._iset, chip._imode, chip._setting, chip._disable, chip._mask, steps = _encode(settings, bool(dim))
    chip._forced = settings["failsafe"]
    chip._startup_us = 27_000 if settings["fast_start"] else 52_000
    if dim and dim.hz != settings["dim_hz"]:
        drive_low(chip._en)
        dim.tune(settings["dim_hz"])
    chip._least = dim.ticks_for(500) if dim else _TON_LEAST
    # A unit is one count of on-time; in deep mode, one count at 5 mA.
    chip._top = (chip._iset & 15) + _FIRST_STEP
    chip._grain = chip._top if settings["deep"] else 1
    chip._floor = chip._least * (_FIRST_STEP if settings["deep"] else 1)
    chip._full = (dim.steps if dim else steps) * chip._grain
    chip._trim((chip._trims + (10000,) * 6)[: 0 if dim or settings["hybrid"] else settings["strings"]])


def _gain(settings: "dict[str, Any]") -> float:
    if settings["r_iref"] == _IREF_OHMS:
        return 1
    from ._straps import iref_gain

    return iref_gain(settings["r_iref"])


def currents(settings: "dict[str, Any]") -> "list[int]":
    """Milliamps for each ISET code."""
    gain = _gain(settings)
    return [round((45 + 5 * code) * gain) for code in range(16)]


def _encode(settings: "dict[str, Any]", external: bool) -> "tuple[int, int, int, int, int, int]":
    """ISET, IMODE, SETTING, DISABLE, MASK, and the counts in a period."""
    iset = _current(settings) | choice("phase_shift", settings["phase_shift"], _FLAG) << 4
    hybrid = choice("hybrid", settings["hybrid"], (0,) + HDIM_THR)
    if choice("deep", settings["deep"], _FLAG) and (hybrid or external):
        raise ConfigError("deep: it needs plain I2C dimming; remove dim and hybrid")
    if settings["dim_hz"] is None:
        settings["dim_hz"] = 200 if external else 203
    if external:
        settings["dim_hz"] = whole("dim_hz", settings["dim_hz"], 100, 3000, " Hz")
    fpwm = 1 if external else choice("dim_hz", settings["dim_hz"], FPWM_HZ)
    period = _PERIODS[fpwm] if fpwm < 2 else 20_000_000 // FPWM_HZ[fpwm]
    if settings["period_counts"] is not None:
        period = whole("period_counts", settings["period_counts"], period // 2, min(period * 2, 0x3FFFF))
    spread = (8, 4, 0)[choice("spread_percent", settings["spread_percent"], (0, 3, 6))]  # SS_OFF, SSL
    setting = fpwm << 4 | spread | choice("short_v", settings["short_v"], SLDET_V)
    settings["strings"] = whole("strings", settings["strings"], 1, 6)
    disable = (
        0x3F << settings["strings"] & 0x3F | (1 - choice("fast_start", settings["fast_start"], _FLAG)) << 6
    )
    if type(settings["mask"]) not in (list, tuple):
        raise ConfigError("mask: %r is not a list; write ['thermal_warning']" % (settings["mask"],))
    settings["mask"] = tuple(settings["mask"])
    mask = 0
    for kind in settings["mask"]:
        mask |= 1 << choice("mask", "boost_undervoltage" if kind == "boost_overvoltage" else kind, MASKS)
    if settings["boost_gain"] is not None:
        number("boost_gain", settings["boost_gain"], 1, 50)
    return iset, external << 3 | (hybrid + 3 if hybrid else 0), setting, disable, mask, period


def _current(settings: "dict[str, Any]") -> int:
    table = currents(settings)
    wanted = settings["current_ma"]
    if wanted is None:
        wanted = max(ma for ma in table if ma <= 100)
    elif wanted == 130 and table[15] > 120:  # the datasheet's round figure for the top code
        wanted = table[15]
    if wanted not in table:
        number("current_ma", wanted, table[0], table[15], " mA")
        above = len([ma for ma in table if ma < wanted])
        raise ConfigError(
            "current_ma: %r is not a setting of the MAX20446B; use %d or %d"
            % (wanted, table[above - 1], table[above])
        )
    if (settings["failsafe_ma"] or 0) > wanted:
        raise ConfigError(
            "r_fsen: it straps %d mA, over current_ma; use a smaller one" % settings["failsafe_ma"]
        )
    settings["current_ma"] = wanted
    return table.index(wanted)
