"""An opt-in watchdog that the tick feeds, also while the lights are stopped for an upload."""

import os
import sys
from machine import WDT

from ._checks import ConfigError, whole
from ._tick import scheduler


def arm(ms: int, by_timer: bool) -> None:
    ms = whole("watchdog_ms", ms, 2000, 8000, " ms")  # over a flash erase, and under the RP2040's limit
    if not by_timer:
        raise ConfigError("watchdog_ms: only the timer can feed it during an upload; remove timer = false")
    if scheduler.feed is int and "no_watchdog" not in os.listdir("/"):
        scheduler.add(sys.modules[__name__])
        scheduler.feed = WDT(timeout=ms).feed


def poll(_now: int) -> None:
    scheduler.feed()
