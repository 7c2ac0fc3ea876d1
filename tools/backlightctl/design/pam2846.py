"""The PAM2846. Its datasheet has no power-stage equations, so those are the textbook's for a boost."""

from dataclasses import dataclass

from backlightctl.design import parts
from backlightctl.design.sheet import Part, Ripple, Sheet, Span, show
from backlightctl.errors import BadInput

_PIN_MAX_V = 40  # SW and LEDn, Absolute Maximum Ratings
_SINK_V = 0.4
_OVP_PIN_V = 1.2
_CLAMP_V = 4.6  # the least LEDn voltage at which the chip stops raising the output
_R_ISET_MAX = 226e3  # the largest standard value that the firmware's driver takes
_EFFICIENCY = 0.85  # assumed: the datasheet's curves give no figure to design with
# Frequency -> FSEL, minimum duty, quiescent current.
_FSEL = {500e3: ("ground", 0.05, 3e-3), 1e6: ("open", 0.10, 6e-3), 1.6e6: ("VCC_5V", 0.20, 10e-3)}
_TABLE = "Electrical Characteristics"


@dataclass(frozen=True, kw_only=True)
class PAM2846:
    vin: Span
    vled: Span
    current: float
    fsw: float = 1e6
    strings: int = 6
    parallel: int = 1
    ripple: Ripple | None = None
    inductor: float | None = None
    vd: float = 0.6
    ovp: float | None = None
    ambient: float = 85
    theta_ja: float = 30

    def design(self) -> Sheet:
        sheet = Sheet("PAM2846", "boost", section="Settings")
        sinks = self.strings * self.parallel
        sheet.require_span("input voltage", self.vin, "V", 4.8, 28)
        sheet.require("strings", self.strings, "", 1, 6)
        sheet.require("current sinks", sinks, "", 1, 6, "it takes --strings × --parallel of them")
        sheet.require("switching frequency", self.fsw, "Hz", 500e3, 1.6e6, "use 500k, 1M or 1.6M")
        sheet.require("ambient temperature", self.ambient, "°C", -40, 85)
        if self.vled.low <= self.vin.high:
            raise BadInput(
                f"topology: the PAM2846 only boosts, so the lowest string voltage, "
                f"{show(self.vled.low, 'V')}, must be above the highest input, {show(self.vin.high, 'V')}"
            )
        part = parts.nearest_setting(self.fsw, _FSEL)
        fsw = sheet.add("f_SW", "switching frequency", self.fsw, "Hz", "the nearest of three", _TABLE, part)
        sheet.note_if_moved("switching frequency", self.fsw, fsw, "Hz")
        sheet.straps["FSEL"], least_duty, quiescent = _FSEL[fsw]

        asked = self.current / self.parallel
        mend = "--current is in amperes (20m is 20 mA), and --parallel shares a string between sinks"
        sheet.require("sink current", asked, "A", high=0.03, mend=mend)
        if asked < 228 / _R_ISET_MAX:
            raise BadInput(f"sink current: {show(asked, 'A')} is too little to drive; give at least 1.01 mA")
        if asked < 0.01:
            sheet.notes.append("The datasheet specifies no full-scale current under 10 mA.")
        exact = 228 / asked
        equation = f"228 V / {show(asked, 'A')}"
        r_iset = sheet.add(
            "R_ISET", "current resistor", exact, "ohm", equation, "Method 1", parts.at_least(exact)
        )
        current = sheet.add("I_OUT", "current per sink", 228 / r_iset, "A", "228 V / R_ISET", "Method 1")
        sheet.settings |= {"r_iset": r_iset, "strings": sinks}

        sheet.section = "Load and duty"
        i_led = sheet.add("I_LED", "total current", current * sinks, "A", f"I_OUT × {sinks}")
        v_out = sheet.add(
            "V_OUT", "output voltage", self.vled.high + _SINK_V, "V", "V_STRING_MAX + 0.4 V", _TABLE
        )
        sheet.require("SW pin voltage", v_out + self.vd, "V", high=_PIN_MAX_V, mend="lower --vled")
        duty = 1 - self.vin.low / (v_out + self.vd)
        sheet.add("D_MAX", "highest duty", duty, "1", "1 − V_IN_MIN / (V_OUT + V_D), at most 90 %")
        sheet.require("duty cycle", duty, "1", high=0.9, mend="raise --vin or lower --vled")
        lowest = 1 - self.vin.high / (self.vled.low + _SINK_V + self.vd)
        equation = f"1 − V_IN_MAX / (V_STRING_MIN + 0.4 V + V_D), at least {show(least_duty, '1')}"
        sheet.add("D_MIN", "lowest duty", lowest, "1", equation)
        sheet.require(
            f"duty cycle at {show(fsw, 'Hz')}", lowest, "1", low=least_duty, mend="lower --fsw or --vin"
        )

        v_ovp = self._overvoltage(sheet, v_out)
        average = self._switch_current(sheet, fsw, duty, i_led * v_out)
        self._fixed_parts(sheet, v_ovp)

        sheet.section = "Heat"
        watts = average**2 * duty * 0.2 + _SINK_V * i_led + self.vin.high * quiescent
        equation = f"I_L_AVG² × D_MAX × 0.2 Ω + 0.4 V × I_LED + V_IN_MAX × {show(quiescent, 'A')}"
        sheet.add("P_TOT", "loss, without switching", watts, "W", equation)
        junction = self.ambient + watts * self.theta_ja
        equation = f"{self.ambient:g} °C + P_TOT × {self.theta_ja:g} °C/W"
        sheet.add("T_J", "junction temperature", junction, "°C", equation)
        sheet.require("junction temperature", junction, "°C", high=150, mend="lower --current or --ambient")
        if sinks > 1 and self.vled.high - self.vled.low + _SINK_V > _CLAMP_V:
            sheet.notes.append(
                "The chip stops raising the output once any LED pin reaches 4.6 V. If two strings really "
                "differ by as much as --vled allows, the higher one will be starved."
            )
        return sheet

    def _overvoltage(self, sheet: Sheet, v_out: float) -> float:
        sheet.section = "Overvoltage divider"
        source = "Setting the Over Voltage Protection"
        target = self.ovp or min(1.2 * v_out, _PIN_MAX_V - self.vd)
        sheet.require("overvoltage threshold", target, "V", high=_PIN_MAX_V, mend="lower --ovp")
        top = sheet.add(
            "R_OVP_TOP", "output to pin (R2)", 300e3, "ohm", "as advised", source, Part(300e3, "E24")
        )
        exact = top / (max(target, v_out) / _OVP_PIN_V - 1)
        equation = f"R_OVP_TOP / ({show(target, 'V')} / 1.2 V − 1)"
        bottom = sheet.add(
            "R_OVP_BOT", "pin to ground (R1)", exact, "ohm", equation, source, parts.at_least(exact)
        )
        volts = _OVP_PIN_V * (1 + top / bottom)
        sheet.add("V_OVP", "threshold", volts, "V", "1.2 V × (1 + R_OVP_TOP / R_OVP_BOT)", source)
        if target <= v_out or volts <= v_out:
            raise BadInput(
                f"overvoltage threshold: {show(min(target, volts), 'V')} is not above the {show(v_out, 'V')} "
                f"that the strings need; {'raise --ovp' if self.ovp else 'lower --vled'}"
            )
        if volts < 1.07 * v_out:
            sheet.notes.append(
                "The output is within the threshold's 7 % hysteresis, which leaves little margin."
            )
        if volts + self.vd > _PIN_MAX_V:
            sheet.notes.append(
                f"With an open string SW can reach {show(volts + self.vd, 'V')}, a diode drop above the "
                "threshold and over its 40 V rating. Leave --ovp out to stay under it."
            )
        return volts

    def _switch_current(self, sheet: Sheet, fsw: float, duty: float, watts: float) -> float:
        """Return the average inductor current."""
        sheet.section = "Inductor and switch"
        average = watts / (_EFFICIENCY * self.vin.low)
        sheet.add("I_L_AVG", "average current", average, "A", "V_OUT × I_LED / (V_IN_MIN × 85 % efficiency)")
        volt_seconds = self.vin.low * duty / fsw
        exact, equation, source = 22e-6, "the value that the chip is specified with", _TABLE
        if self.ripple:
            target = self.ripple.amperes(average)
            exact, equation, source = (
                volt_seconds / target,
                f"V_IN_MIN × D_MAX / (f_SW × {show(target, 'A')})",
                "",
            )
        part = parts.given_or_at_least(self.inductor, exact, parts.INDUCTORS)
        henries = sheet.add("L", "inductor", exact, "H", equation, source, part)
        swing = sheet.add("I_L_PP", "ripple", volt_seconds / henries, "A", "V_IN_MIN × D_MAX / (f_SW × L)")
        peak = average + swing / 2
        sheet.add("I_L_PEAK", "peak switch current", peak, "A", "I_L_AVG + I_L_PP / 2, at most 2.5 A")
        sheet.require(
            "switch current", peak, "A", high=2.5, mend="raise --inductor or --vin, or lower --current"
        )
        sheet.add("I_L_SAT", "least saturation current", 1.1 * peak, "A", "1.1 × I_L_PEAK")
        if swing > 2 * average:
            sheet.notes.append(
                "The inductor runs discontinuously, which the chip allows. The real duty and peak current "
                "are then lower than shown."
            )
        return average

    def _fixed_parts(self, sheet: Sheet, v_ovp: float) -> None:
        sheet.section = "Capacitors and diode, least ratings"
        source = "Capacitor Selection"
        sheet.add("C_IN", "input capacitor", 2.2e-6, "F", "as advised", source, Part(2.2e-6, "E12"))
        sheet.add("C_OUT", "output capacitor", 10e-6, "F", "as advised", source, Part(10e-6, "E12"))
        volts = 1.2 * v_ovp
        sheet.add(
            "V_C_OUT", "its voltage rating", volts, "V", "1.2 × V_OVP", part=parts.capacitor_rating(volts)
        )
        sheet.add(
            "V_DIODE", "Schottky voltage", 60, "V", "as advised", "Diodes Selection", Part(60, "rating")
        )
        sheet.add("I_DIODE", "Schottky current", 2, "A", "as advised", "Diodes Selection", Part(2, "rating"))
