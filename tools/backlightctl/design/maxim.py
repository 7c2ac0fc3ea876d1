"""The MAX20446B, MAX20446C and MAX20056B: their own resistors, then the procedure that they share."""

from collections.abc import Collection
from dataclasses import dataclass

from backlightctl.design import converter, parts, protection
from backlightctl.design.converter import Controller, Stage
from backlightctl.design.sheet import SLACK, USUAL_RIPPLE, Part, Ripple, Sheet, Span, show
from backlightctl.errors import BadInput

_MAX20446 = Controller(
    vin_max=36,
    duty_limit=Span(0.90, 0.86),
    headroom_v=0.85,
    sink_max_v=1.1,
    ovp_margin_v=1.1,
    ovp_pin_max_v=1.28,
    window_mid_v=0.91,
    sense_min_v=0.39,
    gm=700e-6,
    pole_pis=1,
    zero_uses_l1=False,
    quiescent_a=15e-3,
    theta_ja=36,
    numbered=True,
)
_MAX20056B = Controller(
    vin_max=42,
    duty_limit=Span(1 - 200e-9 * 400e3, 1 - 70e-9 * 2.2e6),  # from the longest minimum off-times
    headroom_v=0.9,  # the top of the low window threshold, which is what the MAX20446's 0.85 V is
    sink_max_v=1.2,
    ovp_margin_v=1.25,
    ovp_pin_max_v=1.26,
    window_mid_v=0.97,
    sense_min_v=0.4,
    gm=680e-6,
    pole_pis=2,
    zero_uses_l1=True,
    quiescent_a=10e-3,
    theta_ja=37.5,
    numbered=False,
)
_STRAPS = (3480, 7150, 12e3, 18.7e3, 27.4e3, 39e3, 59e3, 84.5e3)  # FSEN on the B, ISET on the C
_ADDRESSES = {"ATG": (0x63, 0x6B), "ATGA": (0x61, 0x67)}
_INTERNAL_DIM_HZ = (153, 203, 305, 610, 980, 1220, 1401, 1634)
# Hybrid threshold in percent -> R_SET in the low and in the high current range; None is SET at VCC.
_R_SET = {0: (3480, None), 50: (8200, 36.5e3), 25: (14e3, 47e3), 12.5: (21.5e3, 59e3), 6.25: (27.4e3, 75e3)}
_R_RT = {400e3: 20e3, 700e3: 52.3e3, 1e6: 76.8e3, 1.3e6: 113e3, 1.6e6: 158e3, 1.9e6: 210e3, 2.2e6: 301e3}
_CURRENT_MEND = "--current is for one string, in amperes: 100m is 100 mA"


@dataclass(frozen=True, kw_only=True)
class _Maxim:
    vin: Span
    vled: Span
    current: float
    fsw: float
    strings: int = 6
    topology: str | None = None
    ripple: Ripple = USUAL_RIPPLE
    inductor: float | None = None
    cout: float | None = None
    esr: float | None = None
    vd: float = 0.6
    vds: float = 0.2
    ovp: float | None = None
    short: float | None = None
    ambient: float = 85
    theta_ja: float | None = None
    dim_hz: float = 200

    def _begin(self, name: str, chip: Controller) -> Sheet:
        steps_up = self.vled.low > self.vin.high
        sheet = Sheet(name, self.topology or ("boost" if steps_up else "sepic"), section="Settings")
        _one_of("--topology", sheet.topology, ("boost", "sepic"))
        sheet.require_span("input voltage", self.vin, "V", 4.5, chip.vin_max)
        sheet.require("strings", self.strings, "", 1, 6)
        sheet.require("switching frequency", self.fsw, "Hz", 400e3, 2.2e6, "write it like 400k or 2.2M")
        if sheet.topology == "boost" and not steps_up:
            raise BadInput(
                f"topology: a boost needs the lowest string voltage, {show(self.vled.low, 'V')}, above the "
                f"highest input, {show(self.vin.high, 'V')}; use --topology sepic"
            )
        return sheet

    def _power(self, sheet: Sheet, chip: Controller, fsw: float, sink_a: float, sinks: int) -> Stage:
        if sinks < 6:
            sheet.straps["OUT6" if sinks == 5 else f"OUT{sinks + 1} to OUT6"] = "LEDGND through 12 kΩ each"
        sheet.settings["strings"] = sinks
        sheet.section = "Load and duty"
        heading = "Power-Circuit Design"
        i_led = sheet.add(
            "I_LED", "total current", sink_a * sinks, "A", f"I_OUT × {sinks}", chip.cite(7, heading)
        )
        v_led = self.vled.high + chip.headroom_v
        sheet.add("V_LED", "output voltage", v_led, "V", f"V_STRING_MAX + {chip.headroom_v} V", heading)
        stage = Stage(chip, sheet.topology == "sepic", self.vin, v_led, i_led, fsw, self.vd, self.vds)
        converter.duty_cycle(sheet, stage)
        gain, v_out_max = protection.overvoltage(sheet, chip, self.vled, self.ovp)
        inductor, zero_henries = converter.inductors(sheet, stage, self.ripple, self.inductor)
        c_out = converter.capacitors(sheet, stage, v_out_max, self.cout)
        r_cs = converter.sense_and_slope(sheet, stage, inductor)
        converter.compensation(sheet, stage, zero_henries, c_out, r_cs, gain, self.esr)
        if self.esr and (extra := self.esr * inductor.peak) + sheet.steps["v_pp"].exact > 0.2:
            sheet.notes.append(
                f"The ESR adds {show(extra, 'V')} of ripple, which takes it over 200 mV. "
                "Put ceramic capacitors in parallel."
            )
        converter.ratings(sheet, stage, inductor, v_out_max)
        return stage

    def _start_and_heat(self, sheet: Sheet, stage: Stage, fixed_s: float, start_v: float) -> float:
        """Return the junction temperature."""
        sheet.section = "Start-up and heat"
        chip, gain = stage.chip, sheet.steps["a_ovp"].chosen
        # After a fast start the output has to come down, which takes time too.
        travel = max(abs(volts + chip.window_mid_v - start_v * gain) for volts in self.vled)
        equation = (
            f"{show(fixed_s, 's')} + |V_STRING + {chip.window_mid_v} V − {start_v} V × A_OVP| / "
            f"({self.dim_hz:g} Hz × 0.01 V × A_OVP), at the slower end of V_STRING"
        )
        seconds = fixed_s + travel / (self.dim_hz * 0.01 * gain)
        sheet.add("t_SS", "soft start", seconds, "s", equation, chip.cite(2, "Startup Sequence"))
        sinks = int(sheet.settings["strings"])
        return protection.temperature(sheet, stage, self.vled, sinks, self.ambient, self.theta_ja)


@dataclass(frozen=True, kw_only=True)
class _MAX20446Family(_Maxim):
    hybrid: float = 0

    def _frequency_and_current(self, name: str, table: str) -> tuple[Sheet, float, float, int]:
        """Return the sheet, the frequency, the current and the current's code, 0 to 15."""
        sheet = self._begin(name, _MAX20446)
        _one_of("--hybrid", self.hybrid, sorted(_R_SET))
        khz = self.fsw / 1e3
        exact = (29260 + (2200 - khz) * 0.81) / khz * 1e3
        equation = "(29260 + 0.81 × (2200 − f)) / f, in kΩ and kHz"
        r_rt = sheet.add("R_RT", "timing resistor", exact, "ohm", equation, "Eq. 3", parts.nearest(exact))
        fsw = (29260 + 2200 * 0.81) / (r_rt / 1e3 + 0.81) * 1e3
        sheet.add("f_SW", "switching frequency", fsw, "Hz", "31042 / (R_RT + 0.81), in kHz and kΩ", "Eq. 3")

        sheet.require("string current", self.current, "A", 0.045, 0.130, _CURRENT_MEND)
        part = parts.setting_at_most(self.current, [ma / 1e3 for ma in (*range(45, 121, 5), 130)])
        equation = "the highest setting not above --current"
        current = sheet.add("I_OUT", "current per string", self.current, "A", equation, table, part)
        sheet.note_if_moved("current setting", self.current, current, "A")
        boosted = current > 0.12 + SLACK
        r_iref = 45.3e3 if boosted else 49.9e3
        equation = "49.9 kΩ, or 45.3 kΩ for 130 mA"
        sheet.add(
            "R_IREF", "reference resistor", r_iref, "ohm", equation, "Pin Description", Part(r_iref, "E96")
        )
        sheet.settings["r_iref"] = r_iref
        if boosted:
            sheet.notes.append(
                "130 mA is the datasheet's figure for 45.3 kΩ; the resistor ratio gives 132 mA."
            )
        if sheet.topology == "sepic":
            sheet.straps["PGATE"] = "ground"
        return sheet, fsw, current, min(15, round((current - 0.045) / 0.005))


@dataclass(frozen=True, kw_only=True)
class MAX20446B(_MAX20446Family):
    variant: str = "ATG"
    address: int | None = None
    failsafe: float | None = None
    slow_start: bool = False
    dim_hz: float = 203

    def design(self) -> Sheet:
        sheet, fsw, current, _ = self._frequency_and_current("MAX20446B", "Table 4")
        _one_of("--dim-hz", self.dim_hz, _INTERNAL_DIM_HZ)
        sheet.settings |= {"current_ma": round(current * 1e3), "dim_hz": self.dim_hz, "hybrid": self.hybrid}
        self._fsen(sheet, current)
        stage = self._power(sheet, _MAX20446, fsw, current, self.strings)
        sheet.settings["short_v"] = protection.short_by_register(sheet, _MAX20446, self.vled, self.short)
        start = (52e-3, 0.6) if self.slow_start else (27e-3, 1.1)
        if self._start_and_heat(sheet, stage, *start) > 125:
            sheet.notes.append("T_J is over 125 °C, where the chip raises its thermal warning.")
        sheet.settings["fast_start"] = not self.slow_start
        sheet.settings["boost_gain"] = round(sheet.steps["a_ovp"].chosen, 3)
        return sheet

    def _fsen(self, sheet: Sheet, current: float) -> None:
        _one_of("--variant", self.variant, _ADDRESSES)
        addresses = _ADDRESSES[self.variant]
        address = addresses[0] if self.address is None else self.address
        _one_of(f"--address of the {self.variant} variant", hex(address), [hex(a) for a in addresses])
        second, r_fsen = addresses.index(address), 0.0
        if self.failsafe is not None or second:
            step = 0.025 * 49.9e3 / sheet.steps["r_iref"].chosen  # IREF scales these currents too
            asked = self.failsafe or step
            sheet.require("fail-safe current", asked, "A", step, 4 * step)
            part = parts.setting_at_most(asked, [n * step for n in (1, 2, 3, 4)])
            if part.value > current + SLACK:
                raise BadInput(
                    f"fail-safe current: {show(part.value, 'A')} is above the {show(current, 'A')} that the "
                    "converter is designed for; lower --failsafe"
                )
            sheet.add(
                "I_FSEN", "fail-safe current", asked, "A", f"1 to 4 times {show(step, 'A')}", "Table 1", part
            )
            r_fsen = _STRAPS[2 * (round(part.value / step) - 1) + second]
        equation = f"I²C address 0x{address:02X}" + (" and I_FSEN" if r_fsen else ", no fail-safe")
        part = Part(r_fsen, "table" if r_fsen else "link")
        sheet.add("R_FSEN", "FSEN to ground", r_fsen, "ohm", equation, "Table 1", part)
        sheet.straps["DIM"] = "ground (it dims over I²C)"
        sheet.settings |= {"variant": self.variant, "r_fsen": r_fsen}


@dataclass(frozen=True, kw_only=True)
class MAX20446C(_MAX20446Family):
    variant: str = "ATGA"

    def design(self) -> Sheet:
        sheet, fsw, current, code = self._frequency_and_current("MAX20446C", "Table 1")
        _one_of("--variant", self.variant, ("ATGA", "ATGB"))
        sheet.require("dimming frequency", self.dim_hz, "Hz", low=100)
        high, index = divmod(code, 8)
        r_iset, r_set = _STRAPS[index], _R_SET[self.hybrid][high]
        band = "high range" if high else "low range"
        sheet.add(
            "R_ISET", "current resistor", r_iset, "ohm", f"I_OUT, {band}", "Table 1", Part(r_iset, "table")
        )
        mode = f"{band}, " + (
            f"hybrid dimming down to {self.hybrid:g} %" if self.hybrid else "no hybrid dimming"
        )
        if r_set is None:
            sheet.straps["SET"] = f"VCC ({mode})"
        else:
            sheet.add("R_SET", "mode resistor", r_set, "ohm", mode, "Table 2", Part(r_set, "table"))
        sheet.settings |= {
            "r_iset": r_iset,
            "r_set": r_set or "vcc",
            "variant": self.variant,
            "dim_hz": self.dim_hz,
        }
        stage = self._power(sheet, _MAX20446, fsw, current, self.strings)
        # RSDT has to stay between 1.3 and 2.3 V while VCC varies by 5 %.
        protection.short_by_divider(sheet, _MAX20446, self.vled, self.short, Span(5.5, 8.75), tolerance=0.1)
        self._start_and_heat(sheet, stage, 26e-3, 0.6)
        return sheet


@dataclass(frozen=True, kw_only=True)
class MAX20056B(_Maxim):
    variant: str = "AUGA"
    parallel: int = 1

    def design(self) -> Sheet:
        sheet = self._begin("MAX20056B", _MAX20056B)
        _one_of("--variant", self.variant, ("AUGA", "AUGB"))
        sheet.require("dimming frequency", self.dim_hz, "Hz", 100, 3000)
        sinks = self.strings * self.parallel
        sheet.require("current sinks", sinks, "", 1, 6, "it takes --strings × --parallel of them")
        part = parts.nearest_setting(self.fsw, _R_RT)
        fsw = sheet.add(
            "f_SW", "switching frequency", self.fsw, "Hz", "the nearest of seven", "Table 1", part
        )
        sheet.note_if_moved("switching frequency", self.fsw, fsw, "Hz")
        r_rt = sheet.add(
            "R_RT", "timing resistor", _R_RT[fsw], "ohm", "f_SW", "Table 1", Part(_R_RT[fsw], "table")
        )

        asked = self.current / self.parallel
        mend = f"{_CURRENT_MEND}, and --parallel shares a string between sinks"
        sheet.require("sink current", asked, "A", 0.02, 0.12, mend)
        exact, source = 1500 / asked, "LED Current Control"
        equation = f"1500 V / {show(asked, 'A')}"
        r_iset = sheet.add(
            "R_ISET", "current resistor", exact, "ohm", equation, source, parts.at_least(exact)
        )
        current = sheet.add("I_OUT", "current per sink", 1500 / r_iset, "A", "1500 V / R_ISET", source)
        shared = self.parallel > 1
        sheet.straps["PSEN"] = "ground (paralleled sinks must switch together)" if shared else "VCC"
        sheet.settings |= {"r_iset": r_iset, "r_rt": r_rt, "variant": self.variant, "dim_hz": self.dim_hz}
        sheet.settings |= {"phase_shift": not shared, "paralleled": shared}

        stage = self._power(sheet, _MAX20056B, fsw, current, sinks)
        # From just over the 2.9 V at which OUT_ disables detection, to 2.65 V on RSDT with VCC 4 % high.
        protection.short_by_divider(
            sheet, _MAX20056B, self.vled, self.short, Span(3.5, 10.15), tolerance=0.14
        )
        self._start_and_heat(sheet, stage, *((50e-3, 0.6) if self.variant == "AUGA" else (25e-3, 1.1)))
        return sheet


def _one_of(option: str, value: str | float, choices: Collection[str | float]) -> None:
    if value not in choices:
        *others, last = (str(choice) for choice in choices)
        shown = value if isinstance(value, str) else f"{value:g}"
        raise BadInput(f"{option}: {shown} is not a choice; use {', '.join(others)} or {last}")
