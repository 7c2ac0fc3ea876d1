"""What the host knows of the firmware's drivers, read from the drivers themselves."""

import functools
from pathlib import Path

from ._paths import FIRMWARE
from .clock import Clock
from .mcu.board import Board
from .mcu.interpreter import Interpreter


@functools.lru_cache(maxsize=8)
def driver_pins(firmware: Path = FIRMWARE) -> dict[str, dict[str, str]]:
    """For each chip, the role of each pin key: enable, supply, output, pwm, analog, input, float or bus."""
    scratch = Interpreter(Board(Clock(), "rp2040", (1, 28), 0), firmware)
    names = sorted(path.stem for path in (firmware / "backlight" / "chips").glob("[!_]*.py"))
    return {
        name.upper(): getattr(scratch.load(f"backlight.chips.{name}"), name.upper())._PINS for name in names
    }
