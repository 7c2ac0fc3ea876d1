"""Which keys of a light are pins, and the level that makes each safe."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

PINS = {
    "MAX20446B": {"sda": "bus", "scl": "bus", "en": "enable", "fltb": "input", "dim": "pwm", "fsen": "float"},
    "MAX20446C": {"en": "enable", "dim": "pwm", "fltb": "input"},
    "MAX20056B": {"en": "enable", "dim": "pwm", "flt": "input", "psen": "output", "iset": "analog"},
    "PAM2846": {"ena": "enable", "pwmd": "pwm"},
    "MAP3622": {
        "power": "enable",
        "pwm1": "pwm",
        "pwm2": "pwm",
        "adim1": "analog",
        "adim2": "analog",
        "flt": "input",
    },
}


def safe_pins(config: "dict[str, Any]") -> "tuple[tuple[tuple[int, int], ...], tuple[int, ...]]":
    """(GPIO, dark level) with the enables first; and those whose rp2 PWM can outlive a soft reset."""
    safe = []
    slices = []
    for wanted in "enable", "pwm", "analog":
        for light in config["lights"]:
            for key, role in PINS.get(light.get("chip"), {}).items():
                if role == wanted and type(light.get(key)) is int:
                    safe.append((light[key], int(key == "pwmd" and light.get("pwmd_active") != "high")))
                    if role != "enable" and config.get("mcu") == "rp2040":
                        slices.append(light[key])
    return tuple(safe), tuple(slices)
