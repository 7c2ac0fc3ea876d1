"""The boost or SEPIC power stage and its compensation, which the three Maxim chips share."""

import math
from dataclasses import dataclass

from backlightctl.design import parts
from backlightctl.design.sheet import Part, Ripple, Sheet, Span, show
from backlightctl.errors import BadInput

_SENSE_V = 0.3  # the drop across R_CS that the datasheets allow for
_RAMP_A = 50e-6
_OUTPUT_RIPPLE_V = 0.2


@dataclass(frozen=True)
class Controller:
    """What differs between the MAX20446 and MAX20056B datasheets."""

    vin_max: float
    duty_limit: Span  # guaranteed at 400 kHz and at 2.2 MHz
    headroom_v: float  # across a sink, counted into V_LED
    sink_max_v: float  # the most that a regulating sink drops
    ovp_margin_v: float
    ovp_pin_max_v: float
    window_mid_v: float
    sense_min_v: float
    gm: float
    pole_pis: int  # the output pole has π in one datasheet and 2π in the other
    zero_uses_l1: bool  # a SEPIC's right-half-plane zero: L1 alone, or L1 ∥ L2
    quiescent_a: float
    theta_ja: float
    numbered: bool  # whether the datasheet numbers its equations

    def cite(self, equation: int, heading: str) -> str:
        return f"Eq. {equation}" if self.numbered else heading


@dataclass(frozen=True)
class Stage:
    """The conditions that the converter is designed for."""

    chip: Controller
    sepic: bool
    vin: Span
    v_led: float
    i_led: float
    fsw: float
    vd: float
    vds: float

    @property
    def duty(self) -> float:
        out, drops = self.v_led + self.vd, self.vds + _SENSE_V
        if self.sepic:
            return out / (self.vin.low - drops + out)
        return (out - self.vin.low) / (out - drops)

    def cite(self, boost: int, sepic: int, heading: str) -> str:
        return self.chip.cite(sepic if self.sepic else boost, heading)


@dataclass(frozen=True)
class Inductor:
    henries: float
    average: float
    peak: float


def duty_cycle(sheet: Sheet, stage: Stage) -> None:
    equation = (
        "(V_LED + V_D) / (V_IN_MIN − V_DS − 0.3 V + V_LED + V_D)"
        if stage.sepic
        else "(V_LED + V_D − V_IN_MIN) / (V_LED + V_D − V_DS − 0.3 V)"
    )
    sheet.add("D_MAX", "highest duty", stage.duty, "1", equation, stage.cite(8, 9, "Power-Circuit Design"))
    slow, fast = stage.chip.duty_limit
    limit = slow + (fast - slow) * max(0.0, stage.fsw - 400e3) / 1.8e6
    line = f"on a line from {show(slow, '1')} at 400 kHz to {show(fast, '1')} at 2.2 MHz"
    sheet.add("D_LIMIT", "guaranteed duty", limit, "1", line, "Electrical Characteristics")
    sheet.require("duty cycle", stage.duty, "1", high=limit, mend="raise --vin, or lower --vled or --fsw")


def inductors(sheet: Sheet, stage: Stage, ripple: Ripple, given: float | None) -> tuple[Inductor, float]:
    """Return the inductor as the switch sees it, and the inductance that sets the RHP zero."""
    sheet.section = "Inductors" if stage.sepic else "Inductor"
    d = stage.duty
    if not stage.sepic:
        only = _inductor(sheet, stage, "L", stage.i_led / (1 - d), "I_LED / (1 − D_MAX)", 10, ripple, given)
        return only, only.henries
    input_a = stage.i_led * d * 1.1 / (1 - d)
    l1 = _inductor(sheet, stage, "L1", input_a, "1.1 × I_LED × D_MAX / (1 − D_MAX)", 13, ripple, given)
    l2 = _inductor(sheet, stage, "L2", stage.i_led, "I_LED", 14, ripple, given)
    if stage.chip.numbered:
        sheet.notes.append("Eq. 15 prints 0.3 × 0.2 for the ripple in L2. That is a misprint of 0.3 × 2.")
    source = stage.chip.cite(17, "SEPIC Configuration")
    henries = l1.henries * l2.henries / (l1.henries + l2.henries)
    both = Inductor(
        sheet.add("L", "both as one", henries, "H", "L1 × L2 / (L1 + L2)", source),
        sheet.add("I_L_AVG", "average in both", l1.average + l2.average, "A", "I_L1_AVG + I_L2_AVG", source),
        sheet.add("I_L_PEAK", "peak in the switch", l1.peak + l2.peak, "A", "I_L1_PEAK + I_L2_PEAK"),
    )
    return both, l1.henries if stage.chip.zero_uses_l1 else both.henries


def _inductor(
    sheet: Sheet,
    stage: Stage,
    name: str,
    average: float,
    average_equation: str,
    number: int,
    ripple: Ripple,
    given: float | None,
) -> Inductor:
    heading = "SEPIC Configuration" if stage.sepic else "Boost Configuration"
    sizing, peaking = stage.cite(12, 16, heading), stage.cite(11, 15, heading)
    sheet.add(
        f"I_{name}_AVG", "average current", average, "A", average_equation, stage.chip.cite(number, heading)
    )
    volt_seconds = (stage.vin.low - stage.vds - _SENSE_V) * stage.duty / stage.fsw
    target = ripple.amperes(average)
    exact = volt_seconds / target
    part = parts.given_or_at_least(given, exact, parts.INDUCTORS)
    equation = "(V_IN_MIN − V_DS − 0.3 V) × D_MAX / (f_SW × {})"
    henries = sheet.add(name, "inductor", exact, "H", equation.format(show(target, "A")), sizing, part)
    swing = sheet.add(f"I_{name}_PP", "ripple", volt_seconds / henries, "A", equation.format(name), sizing)
    if swing > 2 * average:
        raise BadInput(
            f"continuous conduction: {name}'s ripple of {show(swing, 'A')} is over twice its average of "
            f"{show(average, 'A')}, where the equations stop holding; lower --ripple or raise --inductor"
        )
    peak = average + swing / 2
    sheet.add(f"I_{name}_PEAK", "peak current", peak, "A", f"I_{name}_AVG + I_{name}_PP / 2", peaking)
    sheet.add(f"I_{name}_SAT", "least saturation current", 1.1 * peak, "A", f"1.1 × I_{name}_PEAK", heading)
    return Inductor(henries, average, peak)


def capacitors(sheet: Sheet, stage: Stage, v_out_max: float, given: float | None) -> float:
    """Return the output capacitance."""
    sheet.section = "Capacitors"
    charge = stage.i_led * stage.duty / stage.fsw
    if stage.sepic:
        exact = charge / (0.02 * stage.vin.low)
        equation = "I_LED × D_MAX / (0.02 × V_IN_MIN × f_SW)"
        part = parts.at_least(exact, parts.CAPACITORS)
        sheet.add(
            "C_S",
            "coupling capacitor",
            exact,
            "F",
            equation,
            stage.chip.cite(18, "SEPIC Configuration"),
            part,
        )
        volts = 1.2 * stage.vin.high
        sheet.add(
            "V_C_S", "its voltage rating", volts, "V", "1.2 × V_IN_MAX", part=parts.capacitor_rating(volts)
        )
    exact = charge / _OUTPUT_RIPPLE_V
    part = parts.given_or_at_least(given, exact, parts.CAPACITORS)
    equation = "I_LED × D_MAX / (0.2 V × f_SW)"
    c_out = sheet.add("C_OUT", "output capacitor", exact, "F", equation, "Output Capacitor Selection", part)
    volts = 1.2 * v_out_max
    sheet.add(
        "V_C_OUT", "its voltage rating", volts, "V", "1.2 × V_OUT_MAX", part=parts.capacitor_rating(volts)
    )
    ripple = sheet.add("V_PP", "output ripple", charge / c_out, "V", "I_LED × D_MAX / (C_OUT × f_SW)")
    sheet.require("output ripple", ripple, "V", high=_OUTPUT_RIPPLE_V, mend="raise --cout")
    if given is None:
        sheet.notes.append(
            "C_OUT is the least that will do, after DC bias and tolerance. If you fit more, "
            "give it with --cout, because the compensation depends on it."
        )
    return c_out


def sense_and_slope(sheet: Sheet, stage: Stage, inductor: Inductor) -> float:
    """Return the current-sense resistance."""
    sheet.section = "Current sense and slope"
    heading = "Slope Compensation"
    inputs, text = (1, "V_IN_MIN") if stage.sepic else (2, "2 × V_IN_MIN")
    excess = max(0.0, stage.v_led - inputs * stage.vin.low)
    ramp = 3 * excess / (4 * inductor.henries * stage.fsw)
    equation = f"3 × (V_LED − {text}) / (4 × L × f_SW), or 0 if that is negative"
    sheet.add("I_SLOPE", "slope to add per cycle", ramp, "A", equation, stage.cite(19, 20, heading))

    exact = 0.9 * stage.chip.sense_min_v / (inductor.peak + stage.duty * ramp)
    equation = f"0.9 × {stage.chip.sense_min_v} V / (I_L_PEAK + D_MAX × I_SLOPE)"
    part = parts.at_most(exact, parts.SENSE_RESISTORS)
    r_cs = sheet.add("R_CS", "sense resistor", exact, "ohm", equation, stage.cite(21, 22, heading), part)
    sheet.add("P_R_CS", "its loss", inductor.average**2 * stage.duty * r_cs, "W", "I_L_AVG² × D_MAX × R_CS")

    # Rounded down: more ramp would eat into the current limit, and the equation has 50 % in hand.
    exact = ramp * r_cs / _RAMP_A
    part = parts.at_most(exact) if exact >= 1 else Part(0, "link")
    sheet.add(
        "R_SC", "slope resistor", exact, "ohm", "I_SLOPE × R_CS / 50 µA", stage.cite(19, 20, heading), part
    )
    if not part.value:
        sheet.notes.append(
            "The datasheet's equation asks for no slope compensation here, so R_SC is a 0 Ω link."
            + (" The duty is just over 50 %, so keep its footprint." if stage.duty > 0.5 else "")
        )
    return r_cs


def compensation(
    sheet: Sheet, stage: Stage, henries: float, c_out: float, r_cs: float, gain: float, esr: float | None
) -> None:
    sheet.section = "Compensation"
    chip, d, heading = stage.chip, stage.duty, "Feedback Compensation"
    k, times_d = (d, " × D_MAX") if stage.sepic else (1.0, "")
    pi = "π" if chip.pole_pis == 1 else "2π"
    inductor = "L1" if stage.sepic and chip.zero_uses_l1 else "L"

    zero = stage.v_led * (1 - d) ** 2 / (2 * math.pi * henries * stage.i_led * k)
    equation = f"V_LED × (1 − D_MAX)² / (2π × {inductor} × I_LED{times_d})"
    sheet.add("f_ZRHP", "right-half-plane zero", zero, "Hz", equation, stage.cite(23, 24, heading))
    pole = stage.i_led * k / (chip.pole_pis * math.pi * stage.v_led * c_out)
    equation = f"I_LED{times_d} / ({pi} × V_LED × C_OUT)"
    sheet.add("f_P1", "output pole", pole, "Hz", equation, stage.cite(25, 26, heading))
    sheet.notes.append(
        f"The output pole has π in the MAX20446 datasheets and 2π in the MAX20056B's. This design uses {pi}, "
        "as its own datasheet does."
    )

    exact = zero * r_cs * stage.i_led * gain * k / (5 * pole * chip.gm * stage.v_led * (1 - d))
    equation = (
        f"f_ZRHP × R_CS × I_LED × A_OVP{times_d} / (5 × f_P1 × {show(chip.gm, 'S')} × V_LED × (1 − D_MAX))"
    )
    source = stage.cite(27, 28, heading)
    r_comp = sheet.add("R_COMP", "series resistor", exact, "ohm", equation, source, parts.at_most(exact))
    exact = 25 / (2 * math.pi * zero * r_comp)
    part = parts.at_least(exact, parts.CAPACITORS)
    equation = "1 / (2π × R_COMP × f_ZRHP / 25)"
    sheet.add("C_COMP", "series capacitor", exact, "F", equation, chip.cite(29, heading), part)
    if esr is None:
        return
    esr_zero = sheet.add(
        "f_ZESR", "ESR zero", 1 / (2 * math.pi * esr * c_out), "Hz", "1 / (2π × ESR × C_OUT)"
    )
    if esr_zero < zero / 5:
        exact = esr * c_out / r_comp
        part = parts.nearest(exact, parts.CAPACITORS)
        sheet.add("C_HF", "COMP to ground", exact, "F", "ESR × C_OUT / R_COMP", part=part)
        if chip.numbered:
            sheet.notes.append(
                f"C_HF puts a pole on the ESR zero, as the text asks. Eq. 30 as printed gives "
                f"{show(chip.gm * esr * c_out, 'F')}, which does so only when R_COMP is 1 / GM."
            )


def ratings(sheet: Sheet, stage: Stage, inductor: Inductor, v_out_max: float) -> None:
    sheet.section = "Diode and MOSFET, least ratings"
    # A SEPIC's coupling capacitor stacks the input on the output, which the datasheets leave out.
    stress, text = (
        (v_out_max + stage.vin.high, "V_OUT_MAX + V_IN_MAX") if stage.sepic else (v_out_max, "V_OUT_MAX")
    )
    volts, source = 1.2 * stress, "Rectifier Diode Selection"
    equation = f"1.2 × ({text})" if stage.sepic else f"1.2 × {text}"
    sheet.add("V_DIODE", "Schottky voltage", volts, "V", equation, source, parts.semiconductor_rating(volts))
    amperes = inductor.average * (1 - stage.duty)
    sheet.add("I_DIODE", "Schottky current", amperes, "A", "I_L_AVG × (1 − D_MAX)", source)
    volts = 1.3 * (stress + stage.vd)
    source = "MAX20056B datasheet" if stage.chip.numbered else "Switching-MOSFET Selection"
    part = parts.semiconductor_rating(volts)
    sheet.add("V_MOSFET", "MOSFET voltage", volts, "V", f"1.3 × ({text} + V_D)", source, part)
    amperes = 1.3 * inductor.average * math.sqrt(stage.duty)
    sheet.add("I_MOSFET", "MOSFET RMS current", amperes, "A", "1.3 × I_L_AVG × √D_MAX", source)
