"""The MAX20446B's ADC, register dump and figures. Imported on first use, to keep them out of RAM."""

from time import sleep_ms

from micropython import const

from .._checks import ChipError
from ._max20446b_setup import FPWM_HZ, HDIM_THR, MASKS, SLDET_V, currents

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from .max20446b import MAX20446B

_ISET = const(0x02)
_CONVERT = const(0x40)
_ENA = const(0x20)
_BSTMON = const(0x14)
_IOUT1 = const(0x15)
_CONVERSION_MS = const(40)  # twice the worst case, which is two periods at 100 Hz
_BSTMON_V = 0.0051  # a count, by the electrical table; the register text's 2.5 V full scale disagrees

_NAMES = (
    "DEV_ID REV_ID ISET IMODE TONH1 TONL1 TONH2 TONL2 TONH3 TONL3 TONH4 TONL4 TON1-4LSB TONH5 TONL5 TONH6 "
    "TONL6 TON5-6LSB SETTING DISABLE BSTMON IOUT1 IOUT2 IOUT3 IOUT4 IOUT5 IOUT6 OPEN SHORTGND SHORTED_LED "
    "MASK DIAG"
)
_DIAG = (
    "thermal_shutdown",
    "thermal_warning",
    "hw_rst",
    "boost_overvoltage",
    "boost_undervoltage",
    "iref_out_of_range",
)


def _strings(bits: int) -> "list[int]":
    return [string for string in range(1, 7) if bits >> string - 1 & 1]


def _low_dim(seen: bytearray) -> int:
    return seen[0x03] >> 4 | seen[0x01] & 0x30


def _reach(chip: "MAX20446B") -> None:
    chip._commands()  # refuses a chip that has been released
    if not chip.address:
        raise ChipError(chip._trouble)


def actual(chip: "MAX20446B") -> float:
    output = chip._bus.output
    if chip._fsen_high:
        return chip._full * chip._settings["failsafe_ma"] / chip._settings["current_ma"]  # type: ignore[no-any-return]
    if chip._dim:
        return output and chip._dim.ticks
    return output - output % (chip._least if output < chip._least * chip._grain else chip._grain)


def facts(chip: "MAX20446B") -> "dict[str, Any]":
    return {
        "address": chip.address,
        "min_pulse_ns": chip._dim.ns(chip._least) if chip._dim else 500,
        "startup_ms": chip._startup_us // 1000,
    }


def read_out(chip: "MAX20446B", name: str) -> "Any":
    if chip._dimmer and chip._dimmer.busy:
        raise ChipError("i2c: this callback has landed in the middle of a change; ask again later")
    return chip._locked(globals()[name], chip)


def verify(chip: "MAX20446B") -> None:
    _reach(chip)
    if not chip._intact() or chip._bus.seen_ton != chip._bus.ton:
        chip._alarm()
        raise ChipError("i2c: the registers do not read back; look at events(), the pull-ups and i2c_hz")


def measure(chip: "MAX20446B") -> "dict[str, Any]":
    verify(chip)  # CONVERT shares its register with ENA, which must not reach a chip that has reset
    seen = chip._bus.seen
    strings_ma: list[float | None] = [None] * chip._settings["strings"]
    raw = None
    if seen[_ISET] & _ENA and chip._bus.output:
        chip._bus.write(_ISET, chip._bus.iset | _CONVERT)
        for _ in range(_CONVERSION_MS):
            sleep_ms(1)
            chip._bus.read()
            if not seen[_ISET] & _CONVERT:
                break
        else:
            raise ChipError("measure: the ADC did not finish; look at faults()")
        raw = seen[_BSTMON]
        for index in range(len(strings_ma)):
            if not _low_dim(seen) >> index & 1 and (not chip._trims or chip._trims[index]):
                strings_ma[index] = seen[_IOUT1 + index] / 2
    gain = chip._settings["boost_gain"]
    return {
        "strings_ma": strings_ma,
        "bstmon_raw": raw,
        "bstmon_v": None if raw is None else round(raw * _BSTMON_V, 4),
        "boost_v": None if raw is None or gain is None else round(raw * _BSTMON_V * gain, 2),
    }


def registers(chip: "MAX20446B") -> "list[dict[str, Any]]":
    _reach(chip)
    chip._bus.read()
    seen = chip._bus.seen
    fields: list[dict[str, Any]] = [{} for _ in seen]
    fields[0x00] = {"device_id": seen[0x00]}
    fields[0x01] = {"revision": seen[0x01] & 15, "low_dim_strings": _strings(seen[0x01] & 0x30)}
    fields[0x02] = {
        "convert": bool(seen[0x02] & _CONVERT),
        "ena": bool(seen[0x02] & _ENA),
        "phase_shift": bool(seen[0x02] & 0x10),
        "current_ma": currents(chip._settings)[seen[0x02] & 15],
    }
    fields[0x03] = {
        "low_dim_strings": _strings(seen[0x03] >> 4),
        "dim_ext": bool(seen[0x03] & 8),
        "hybrid": bool(seen[0x03] & 4),
        "hybrid_percent": HDIM_THR[seen[0x03] & 3],
    }
    for index in range(6):
        high = 0x04 + 2 * index + (index > 3)
        low_bits = seen[0x11 if index > 3 else 0x0C] >> 2 * (index & 3) & 3
        fields[high] = {"on_time_ns": 50 * (seen[high] << 10 | seen[high + 1] << 2 | low_bits)}
        measured = not _low_dim(seen) >> index & 1
        fields[_IOUT1 + index] = {"current_ma": seen[_IOUT1 + index] / 2 if measured else None}
    fields[0x12] = {
        "dim_hz": FPWM_HZ[seen[0x12] >> 4 & 7],
        "spread_percent": 0 if seen[0x12] & 8 else 3 if seen[0x12] & 4 else 6,
        "short_v": SLDET_V[seen[0x12] & 3],
    }
    fields[0x13] = {"fast_start": not seen[0x13] & 0x40, "disabled_strings": _strings(seen[0x13])}
    fields[_BSTMON] = {"bstmon_v": round(seen[_BSTMON] * _BSTMON_V, 4)}
    for address in 0x1B, 0x1C, 0x1D:
        fields[address] = {"strings": _strings(seen[address])}
    fields[0x1E] = {"mask": [kind for bit, kind in enumerate(MASKS) if seen[0x1E] >> bit & 1]}
    fields[0x1F] = {name: bool(seen[0x1F] >> bit & 1) for bit, name in enumerate(_DIAG)}
    return [
        {"address": address, "name": name, "raw": seen[address], "fields": fields[address]}
        for address, name in enumerate(_NAMES.split())
    ]
