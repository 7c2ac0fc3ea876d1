"""What each chip loses without each optional pin, for info(). This is loaded at its first use."""

_EN = (
    ("en", "Without en a latched fault needs a power cycle, and a soft reset can freeze DIM at full light."),
    ("en", "Without en dim_hz can only change over a power cycle."),
)

WITHOUT = {
    "MAX20446B": (
        ("en", "Without en an open string needs a power cycle, and off() cannot work on a dead bus."),
        ("fltb", "Without fltb faults are found by polling, within 250 ms."),
    ),
    "MAX20446C": _EN + (("fltb", "Without fltb no fault can be reported."),),
    "MAX20056B": _EN + (("flt", "Without flt no fault can be reported."),),
    "PAM2846": (
        ("pwmd", "Without pwmd the LEDs pass through full current at start-up and on each step up."),
        ("ena", "Without ena the range is 100:1, and off depends on pwmd_active being right."),
    ),
    "MAP3622": (
        ("flt", "Without flt a shorted MOSFET goes unseen, and PWM cannot stop its current."),
        ("power", "Without a supply switch on `power`, the firmware cannot stop a shorted MOSFET."),
        ("adim1", "Without adim1 the current is fixed, and PWM alone dims."),
    ),
}
