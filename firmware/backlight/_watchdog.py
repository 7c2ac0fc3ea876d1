"""An opt-in watchdog that the tick feeds, also while the lights are stopped for an upload."""

import os

from machine import WDT

from ._checks import ConfigError, whole
from ._engine import engine


class _Feeder:
    def __init__(self, ms: int) -> None:
        self.watchdog = WDT(timeout=ms)

    def _tick(self, _now: int) -> None:
        self.watchdog.feed()


def arm(ms: int, by_timer: bool) -> None:
    ms = whole("watchdog_ms", ms, 2000, 8000, " ms")  # over a flash erase, and under the RP2040's limit
    if not by_timer:
        raise ConfigError("watchdog_ms: only the timer can feed it during an upload; remove timer = false")
    if "no_watchdog" not in os.listdir("/") and not any(isinstance(task, _Feeder) for task in engine.tasks):
        engine.add(_Feeder(ms))
