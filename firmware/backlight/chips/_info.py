"""What info() says of a chip. Imported on first use, to keep its words out of RAM."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_NO_FAULT_PIN = "Without %s no fault can be reported."
_NO_EN = "Without en a latched fault needs a power cycle, and a soft reset can freeze DIM at full brightness."
_FIXED_HZ = "Without en dim_hz can only change over a power cycle."

# What is lost without each optional pin.
_WITHOUT = {
    "MAX20446B": (
        ("en", "Without en an open string needs a power cycle, and off() cannot work on a dead bus."),
        ("fltb", "Without fltb faults are found by polling, within 250 ms."),
    ),
    "MAX20446C": (("en", _NO_EN), ("en", _FIXED_HZ), ("fltb", _NO_FAULT_PIN % "fltb")),
    "MAX20056B": (("en", _NO_EN), ("en", _FIXED_HZ), ("flt", _NO_FAULT_PIN % "flt")),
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


def info(chip: "Any") -> "dict[str, Any]":
    facts = dict(chip._settings)
    facts["chip"] = chip.NAME
    facts["range"] = round(chip._full / chip._floor)
    facts.update(chip._facts())
    facts["notes"] = [note for pin, note in _WITHOUT.get(chip.NAME, ()) if pin not in chip._wired]
    return facts
