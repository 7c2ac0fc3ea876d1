"""The MAX20446B's settings: checked, and turned into register values."""

from micropython import const

from .._checks import ConfigError, choice, number, whole
from ._max20446 import iref_gain, strap

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

ADDRESSES = (0x63, 0x6B, 0x61, 0x67)  # ATG's two, then ATGA's (Table 1; Table 2's bit columns are wrong)
FPWM_HZ = (153, 203, 305, 610, 980, 1220, 1401, 1634)  # assumed, but for the first two
HDIM_THR = (6.25, 12.5, 25, 50)  # assumed, but for the first
SLDET_V = (0, 3, 6, 8)
MASKS = ("shorted_led", "thermal_warning", "short_to_ground", "open_led", "boost_undervoltage")

_PERIODS = (130720, 98304)  # in counts of 50 ns, for the first two
_R_FSEN = (0, 3480, 7150, 12000, 18700, 27400, 39000, 59000, 84500)  # Table 1: in pairs, 25 mA apart
_FLAG = (False, True)


def check_wiring(
    settings: "dict[str, Any]", i2c: "Any", address: "Any", variant: "Any", fsen: "Any", r_fsen: "Any"
) -> "tuple[int, ...]":
    """The addresses where the chip may be. Adds the fail-safe current to `settings`."""
    if not (callable(i2c) or hasattr(i2c, "writeto_mem")):
        raise ConfigError("i2c: %r is not a bus; give machine.I2C or SoftI2C" % (i2c,))
    addresses: tuple[int, ...] = ADDRESSES
    if variant is not None:
        first = 2 * choice("variant", variant, ("ATG", "ATGA"))
        addresses = addresses[first : first + 2]
    row = 0
    if r_fsen is not None:
        row = strap("r_fsen", r_fsen, _R_FSEN)
        addresses = tuple(
            each for each in addresses if ADDRESSES.index(each) % 2 == (row > 0 and row % 2 == 0)
        )
    if fsen is not None and not row:
        raise ConfigError("r_fsen: the fsen pin needs its resistor, of 3480 ohms or more")
    settings["failsafe_ma"] = (
        None if fsen is None else round((row + 1) // 2 * 25 * iref_gain(settings["r_iref"]))
    )
    if address is None:
        return addresses
    if address not in addresses:
        shown = hex(address) if type(address) is int else repr(address)
        raise ConfigError("address: %s is not this chip's; use %s" % (shown, ", ".join(map(hex, addresses))))
    return (int(address),)


def currents(settings: "dict[str, Any]") -> "list[int]":
    """Milliamps for each ISET code."""
    gain = iref_gain(settings["r_iref"])
    return [round((45 + 5 * code) * gain) for code in range(16)]


def encode(settings: "dict[str, Any]", external: bool) -> "tuple[int, int, int, int, int, int]":
    """ISET, IMODE, SETTING, DISABLE, MASK, and the counts in a period."""
    iset = _current(settings) | choice("phase_shift", settings["phase_shift"], _FLAG) << 4
    hybrid = choice("hybrid", settings["hybrid"], (0,) + HDIM_THR)
    if choice("deep", settings["deep"], _FLAG) and (hybrid or external):
        raise ConfigError("deep: it needs plain I2C dimming; remove dim and hybrid")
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
