"""An opt-in watchdog that the tick feeds, also while the lights are stopped for an upload."""

import os

from machine import WDT

from ._checks import whole


class Watchdog:
    def __init__(self, ms: int) -> None:
        ms = whole("watchdog_ms", ms, 2000, 8000, " ms")  # over a flash erase, and under the RP2040's limit
        self.hardware = None if "no_watchdog" in os.listdir("/") else WDT(timeout=ms)

    def _tick(self, _now: int) -> bool:
        if self.hardware:
            self.hardware.feed()
        return False
