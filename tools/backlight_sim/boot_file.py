"""The boot.py of one board: the firmware's own, with that board's pins filled in."""

import functools
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._paths import FIRMWARE
from .clock import Clock
from .mcu.board import Board
from .mcu.interpreter import Interpreter


def boot_source(config: Mapping[str, Any], firmware: Path = FIRMWARE) -> str:
    """The text of /boot.py for an on-board configuration."""
    return _fill(json.dumps(config), firmware)


@functools.lru_cache(maxsize=64)
def _fill(config_json: str, firmware: Path) -> str:
    config = json.loads(config_json)
    scratch = Interpreter(Board(Clock(), config.get("mcu", "rp2040"), (1, 28), 0), firmware)
    safe, pwm = scratch.load("backlight._wiring").safe_pins(config)
    source = (firmware / "boot.py").read_text(encoding="utf-8")
    for name, value in (("_SAFE", tuple(map(tuple, safe))), ("_PWM", tuple(pwm))):
        source, count = re.subn(rf"^({name}\b[^=\n]*= )\(\)", rf"\g<1>{value!r}", source, flags=re.MULTILINE)
        if count != 1:
            raise ValueError(f"boot.py: expected one line `{name} = ()`, found {count}")
    return source
