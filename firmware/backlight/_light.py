"""The Backlight class: what the user types, checked and handed to the dimmer."""

from time import ticks_ms

from micropython import const

from . import _curve
from ._checks import ConfigError, choice, to_level, to_percent, whole
from ._dimmer import Dimmer
from ._engine import engine
from ._fade import Fade
from ._limits import Limits
from ._supervisor import Supervisor

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ._saved import SavedState
    from .ambient import Ambient
    from .chips import Chip
    from .heat import Heat


class Backlight:
    """One light: perceived brightness, fades, limits and supervision over a chip's driver."""

    def __init__(
        self,
        chip: "Chip",
        *,
        name: str = "light",
        curve: "Any" = "cie",
        minimum: float = 0,
        maximum: float = 100,
        on_fault: "dict[str, str] | None" = None,
        retries: int = 3,
        on_bus_loss: str = "hold",
        heat: "Heat | None" = None,
        ambient: "Ambient | None" = None,
    ) -> None:
        if getattr(chip, "_dimmer", True) or chip._closed:
            raise ConfigError("chip: give a driver from backlight.chips that no other light uses")
        policy = choice("on_bus_loss", on_bus_loss, ("hold", "off", "failsafe"))
        limits = Limits(minimum, maximum, heat, ambient)
        dimmer = Dimmer(chip, _curve.parse(curve), limits, Supervisor(on_fault, retries, policy == 1))
        if policy == 2:
            chip._arm_failsafe()
        self.name = name
        self.chip = chip
        self._dimmer = chip._dimmer = dimmer
        self._saved: SavedState | None = None
        dimmer.poll(ticks_ms())
        limits.glide(0)  # sensors count from the first pulse of light
        dimmer.show()
        engine.add(dimmer)

    @property
    def brightness(self) -> float:
        """Perceived percent, now. Setting it cancels a fade; 0 is off."""
        return to_percent(self._dimmer.level)

    @brightness.setter
    def brightness(self, percent: float) -> None:
        if type(percent) is int and 0 <= percent <= 100:
            self._dimmer.go(percent * 100, None)
        else:
            self._dimmer.go(to_level("brightness", percent), None)

    def fade(self, brightness: float, ms: int = 500) -> None:
        """Start a fade from where the light is now, and return."""
        self._fade(to_level("brightness", brightness), ms)

    def on(self, ms: int = 0) -> None:
        """Return to the last lit brightness."""
        self._fade(self._lit(None), ms)

    def off(self, ms: int = 0) -> None:
        self._fade(0, ms)

    def pulse(
        self, low: float = 0, high: "float | None" = None, ms: int = 2000, count: "int | None" = None
    ) -> None:
        """Breathe between two levels, `ms` a breath, then come back."""
        from ._effects import pulse

        dimmer = self._dimmer
        dimmer.go(dimmer.target, pulse(dimmer.level, dimmer.target, low, self._lit(high), ms, count))

    def blink(self, on_ms: int = 500, off_ms: int = 500, count: "int | None" = None) -> None:
        """Blink at the last lit brightness, then come back."""
        from ._effects import blink

        dimmer = self._dimmer
        dimmer.go(dimmer.target, blink(dimmer.target, self._lit(None), on_ms, off_ms, count))

    def set_channel(self, channel: int, percent: float) -> None:
        """Run one string or channel at `percent` of the light."""
        self.chip.set_channel(channel, percent)
        self._dimmer.touched = True

    def status(self) -> "dict[str, Any]":
        from ._report import status

        return status(self)

    def clear_faults(self) -> None:
        """Restart the chip if it has a fault, and let a light that was latched off come back."""
        self.chip.clear_faults()

    def events(self) -> "list[dict[str, Any]]":
        """The latest events, oldest first."""
        return [dict(event) for event in self._dimmer.supervisor.log]

    @property
    def on_event(self) -> "Callable[[dict[str, Any]], object] | None":
        """A function that a tick calls with each new event."""
        return self._dimmer.listener  # type: ignore[no-any-return]

    @on_event.setter
    def on_event(self, listener: "Callable[[dict[str, Any]], object] | None") -> None:
        if listener is not None and not callable(listener):
            raise ConfigError("on_event: %r is not a function; give one, or None" % (listener,))
        self._dimmer.listener = listener

    def save(self) -> None:
        """Write the board's saved state now."""
        if not self._saved:
            raise ConfigError("save: only the lights of backlight.start() have saved state")
        self._saved.save()

    def deinit(self) -> None:
        """Go dark and release the hardware."""
        self.chip.deinit()

    def __enter__(self) -> "Backlight":
        return self

    def __exit__(self, *_error: object) -> None:
        self.deinit()

    def __repr__(self) -> str:
        from ._report import summary

        return summary(self)

    def _lit(self, percent: "float | None") -> int:
        if percent is None:
            return self._dimmer.target or self._dimmer.last
        return to_level("high", percent)

    def _fade(self, level: int, ms: int) -> None:
        ms = whole("ms", ms, 0, Fade.LONGEST_MS)
        self._dimmer.go(level, Fade(self._dimmer.level, level, ms) if ms else None)
