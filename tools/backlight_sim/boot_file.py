"""The boot.py of one board: the firmware's own, with that board's pins filled in."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._paths import FIRMWARE
from .drivers import driver_pins


def safe_pins(
    config: Mapping[str, Any], firmware: Path = FIRMWARE
) -> tuple[tuple[tuple[int, int], ...], tuple[int, ...]]:
    """(GPIO, dark level) with the enables first; and those whose rp2 PWM can outlive a soft reset."""
    safe, slices = [], []
    for wanted in "enable", "pwm", "analog":
        for light in config["lights"]:
            for key, role in driver_pins(firmware).get(light.get("chip"), {}).items():
                if role == wanted and type(light.get(key)) is int:
                    safe.append((light[key], int(key == "pwmd" and light.get("pwmd_active") != "high")))
                    if role != "enable" and config.get("mcu") == "rp2040":
                        slices.append(light[key])
    return tuple(safe), tuple(slices)


def boot_source(config: Mapping[str, Any], firmware: Path = FIRMWARE) -> str:
    """The text of /boot.py for an on-board configuration."""
    source = (firmware / "boot.py").read_text(encoding="utf-8")
    for name, value in zip(("_SAFE", "_PWM"), safe_pins(config, firmware), strict=True):
        source, count = re.subn(rf"^({name}\b[^=\n]*= )\(\)", rf"\g<1>{value!r}", source, flags=re.MULTILINE)
        if count != 1:
            raise ValueError(f"boot.py: expected one line `{name} = ()`, found {count}")
    return source
