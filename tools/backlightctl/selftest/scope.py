"""What the firmware assumes because no datasheet says, and how an owner can measure each."""

from typing import NamedTuple


class Assumption(NamedTuple):
    figure: str
    how: str


_EN_LOW = Assumption(
    "2 ms of EN low clears a latched fault",
    "Probe EN and VCC. With a string unplugged and then restored, run `backlightctl clear`: VCC must fall "
    "under 3.6 V before EN rises.",
)
ASSUMED = {
    "MAX20446B": (
        Assumption(
            "Internal dimming at 305, 610, 980, 1220, 1401 and 1634 Hz",
            "Set bl.chip.dim_hz to the one you want and bl.brightness = 30, and measure the period at OUT1. "
            "If it differs, set period_counts to the period divided by 50 ns.",
        ),
        Assumption(
            "Hybrid thresholds of 12.5, 25 and 50 %",
            "Set bl.chip.hybrid and bl.brightness = 20, and probe a 1 Ω resistor in series with a string. "
            "The pulses' height must be that share of current_ma.",
        ),
        Assumption(
            "BSTMON reads 5.1 mV a count",
            "With the light on, compare the BSTMON pin with bl.chip.measure(). The datasheet's other figure "
            "would put the pin at nearly twice the reading.",
        ),
        _EN_LOW,
    ),
    "MAX20446C": (_EN_LOW,),
    "MAX20056B": (_EN_LOW,),
    "PAM2846": (
        Assumption(
            "2 µs high between pulses on ENA",
            "Probe ENA and a 10 Ω resistor in series with a string. Go from bl.brightness = 100 to 0.01: the "
            "chip must count all 31 pulses, leaving 1/32 of the current.",
        ),
        Assumption(
            "1 ms from enable to the first pulse",
            "With the same probes, go from bl.off() to bl.brightness = 0.01. More than 1/32 of the current "
            "means that the first pulses came too soon.",
        ),
        Assumption(
            "PWMD lights the LEDs while low",
            "Probe PWMD and the resistor at bl.brightness = 30. Current must flow while PWMD is at the "
            "pwmd_active level.",
        ),
    ),
    "MAP3622": (
        Assumption(
            "100 µs shortest pulse",
            "With an isolated probe on CS1 and bl.brightness = 0.01, the current must reach its regulated "
            "level within each pulse. If not, raise min_pulse_us.",
        ),
        Assumption(
            "500 ms without supply clears FLT",
            "With an isolated probe on VCC, run backlight.stop(). VCC must fall under 6 V within 500 ms of "
            "the `power` pin going low.",
        ),
    ),
}
