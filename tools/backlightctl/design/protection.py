"""Overvoltage, shorted-LED and temperature limits of the three Maxim chips."""

from backlightctl.design import parts
from backlightctl.design.converter import Controller, Stage
from backlightctl.design.sheet import SLACK, Part, Sheet, Span, show
from backlightctl.errors import BadInput

_OVP_PIN_V = 1.23
_PIN_MAX_V = 52  # OUT_, Absolute Maximum Ratings
_VCC_V = 5
_SLDET_LEAST_V = {3: 2.8, 6: 5.6, 8: 7.5}  # setting -> its guaranteed threshold


def overvoltage(sheet: Sheet, chip: Controller, vled: Span, asked: float | None) -> tuple[float, float]:
    """Return the divider's gain and the highest output voltage that it allows."""
    sheet.section = "Overvoltage divider"
    heading = "Overvoltage Protection"
    source = chip.cite(5, heading)
    low = 1.1 * (vled.high + chip.ovp_margin_v)
    ceiling = _PIN_MAX_V * _OVP_PIN_V / chip.ovp_pin_max_v
    if low >= ceiling:
        raise BadInput(
            f"output voltage: strings of {show(vled.high, 'V')} need an overvoltage threshold above "
            f"{show(low, 'V')}, which with its tolerance passes the {sheet.chip}'s absolute maximum of "
            f"{_PIN_MAX_V} V; lower --vled"
        )
    high = min(2 * (vled.low + 0.7), ceiling)
    sheet.add(
        "V_OVP_LO", "window, low end", low, "V", f"1.1 × (V_STRING_MAX + {chip.ovp_margin_v} V)", source
    )
    equation = f"2 × (V_STRING_MIN + 0.7 V), and at most 52 V × 1.23 / {chip.ovp_pin_max_v}"
    sheet.add("V_OVP_HI", "window, high end", high, "V", equation, source)
    window = f"above {show(low, 'V')} and below {show(high, 'V')}"
    if asked is not None and low < high and not low < asked < high:
        raise BadInput(f"overvoltage window: --ovp {show(asked, 'V')} must be {window}")
    target = (low + high) / 2 if asked is None else asked
    gains = Span(low / _OVP_PIN_V, (high if asked is None else asked * (1 + SLACK)) / _OVP_PIN_V)
    pair = parts.divider(target / _OVP_PIN_V, gains) if low < high else None
    if pair is None:
        mend = "raise --ovp" if asked and low < high else "narrow --vled"
        raise BadInput(f"overvoltage window: no divider gives a threshold {window}; {mend}")
    top, bottom = pair
    source = chip.cite(4, heading)
    sheet.add("R_OVP_BOT", "pin to ground", bottom.value, "ohm", "free choice", part=bottom)
    exact = bottom.value * (target / _OVP_PIN_V - 1)
    equation = f"R_OVP_BOT × ({show(target, 'V')} / 1.23 V − 1)" + ("" if asked else ", for mid-window")
    sheet.add("R_OVP_TOP", "output to pin", exact, "ohm", equation, source, top)
    gain = sheet.add(
        "A_OVP", "divider gain", 1 + top.value / bottom.value, "", "1 + R_OVP_TOP / R_OVP_BOT", source
    )
    sheet.add("V_OVP", "threshold", _OVP_PIN_V * gain, "V", "1.23 V × A_OVP", source)
    equation = f"{chip.ovp_pin_max_v} V × A_OVP"
    highest = chip.ovp_pin_max_v * gain
    return gain, sheet.add(
        "V_OUT_MAX", "highest output", highest, "V", equation, "Electrical Characteristics"
    )


def short_by_register(sheet: Sheet, chip: Controller, vled: Span, asked: float | None) -> int:
    """Return the MAX20446B's SLDET setting in volts, or 0 for off."""
    healthy = _healthy_sink(sheet, chip, vled)
    if asked is None:
        setting = next((volts for volts, least in _SLDET_LEAST_V.items() if least > healthy), 0)
    elif asked in _SLDET_LEAST_V:
        setting = int(asked)
    else:
        raise BadInput(f"short threshold: the {sheet.chip} has 3, 6 and 8 V, not {show(asked, 'V')}")
    equation = "--short" if asked else "the lowest SLDET setting that is sure to be above V_SINK"
    part = Part(setting, "table" if setting else "off")
    sheet.add("V_SHORT", "threshold", asked or healthy, "V", equation, "Eq. 6", part)
    _warn_of_short(sheet, _SLDET_LEAST_V.get(setting), healthy)
    return setting


def short_by_divider(
    sheet: Sheet, chip: Controller, vled: Span, asked: float | None, allowed: Span, tolerance: float
) -> None:
    """Set RSDT. `allowed` holds the thresholds that stay legal over VCC's tolerance."""
    healthy = _healthy_sink(sheet, chip, vled)
    target = asked or max(healthy / (1 - tolerance), allowed.low)
    if asked:
        sheet.require("short threshold", asked, "V", *allowed)
    elif target > allowed.high:
        sheet.straps["RSDT"] = "VCC"
        _warn_of_short(sheet, None, healthy)
        return
    source = chip.cite(6, "Short-LED Detection")
    bottom = sheet.add("R_RSDT_BOT", "RSDT to ground", 10e3, "ohm", "free choice", part=Part(10e3, "E96"))
    exact = bottom * (4 * _VCC_V / target - 1)
    top = parts.at_most(exact)
    if 4 * _VCC_V / (1 + top.value / bottom) > allowed.high:
        top = parts.at_least(exact)
    equation = f"R_RSDT_BOT × (4 × 5 V / {show(target, 'V')} − 1)"
    sheet.add("R_RSDT_TOP", "VCC to RSDT", exact, "ohm", equation, source, top)
    equation = "4 × 5 V × R_RSDT_BOT / (R_RSDT_TOP + R_RSDT_BOT)"
    volts = sheet.add("V_SHORT", "threshold", 4 * _VCC_V / (1 + top.value / bottom), "V", equation, source)
    _warn_of_short(sheet, volts * (1 - tolerance), healthy)


def _healthy_sink(sheet: Sheet, chip: Controller, vled: Span) -> float:
    sheet.section = "Shorted-LED detection"
    equation = f"V_STRING_MAX − V_STRING_MIN + {chip.sink_max_v} V"
    return sheet.add(
        "V_SINK", "most on a healthy sink", vled.high - vled.low + chip.sink_max_v, "V", equation
    )


def _warn_of_short(sheet: Sheet, least: float | None, healthy: float) -> None:
    cause = f"strings at both ends of --vled put {show(healthy, 'V')} on a healthy sink"
    if least is None:
        sheet.notes.append(
            f"Shorted-LED detection is off: {cause}, which could trip any threshold. "
            "If your strings match better than that, set one with --short."
        )
    elif least < healthy * (1 - SLACK):
        sheet.notes.append(f"The short threshold can be as low as {show(least, 'V')}, and {cause}.")


def temperature(
    sheet: Sheet, stage: Stage, vled: Span, sinks: int, ambient: float, theta_ja: float | None
) -> float:
    """Return the junction temperature."""
    chip = stage.chip
    sheet.require("ambient temperature", ambient, "°C", -40, 125)
    source = "Eq. 32" if chip.numbered else "MAX20446 datasheet"
    equation = f"{chip.sink_max_v} V × I_LED + V_IN_MAX × {show(chip.quiescent_a, 'A')}"
    watts = chip.sink_max_v * stage.i_led + stage.vin.high * chip.quiescent_a
    sheet.add("P_TOT", "loss in the chip", watts, "W", equation, source)
    theta_ja = theta_ja or chip.theta_ja
    equation = f"{ambient:g} °C + P_TOT × {theta_ja:g} °C/W"
    junction = sheet.add(
        "T_J", "junction temperature", ambient + watts * theta_ja, "°C", equation, chip.cite(31, "")
    )
    mend = "lower --current, --strings or --ambient"
    sheet.require("junction temperature", junction, "°C", high=150, mend=mend)
    if sinks > 1 and vled.high > vled.low:
        per_volt = stage.i_led * (sinks - 1) / sinks * theta_ja
        sheet.notes.append(
            f"T_J assumes matched strings and leaves out gate drive. Each volt by which one string exceeds "
            f"the others adds {per_volt:.0f} °C."
        )
    return junction
