"""The Backlight class: what the user types, checked and handed to the dimmer."""

from micropython import const

from ._checks import ConfigError, to_level, to_percent, whole
from ._dimmer import Dimmer, cie
from ._engine import engine
from ._faults import Supervisor

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .ambient import Ambient
    from .chips import Chip
    from .heat import Heat

_LONGEST_FADE_MS = const(86_400_000)


class Backlight:
    """One light: perceived brightness, fades, limits and supervision over a chip's driver."""

    on_event: "Callable[[dict[str, Any]], object] | None" = None  # a tick calls it with each new event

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
            raise ConfigError("chip: give a driver that no other light uses")
        # What a plain light does without is not even imported.
        shape: Callable[[int], float] = cie
        if curve != "cie":
            from ._curves import parse

            shape = parse(curve)
        limits = None
        if (minimum, maximum, heat, ambient) != (0, 100, None, None):
            from ._limits import Limits

            limits = Limits(minimum, maximum, heat, ambient)
        supervisor = Supervisor(whole("retries", retries, 0, 10))
        if (on_fault, on_bus_loss) != (None, "hold"):
            from ._policy import set_policy

            set_policy(supervisor, chip, on_fault, on_bus_loss)
        self.name = name
        self.chip = chip
        self._dimmer = chip._dimmer = dimmer = Dimmer(self, shape, limits, supervisor)
        dimmer.poll()
        if limits:
            limits.glide(0)  # sensors count from the first pulse of light
        dimmer.show()
        engine.add(dimmer)

    def __setattr__(self, key: str, value: object) -> None:
        """`bl.maximum = 50` must not seem to work."""
        if key[0] != "_" and key not in ("brightness", "on_event") and hasattr(self, "_dimmer"):
            raise ConfigError("%s: set brightness or on_event here, and the rest in the board file" % key)
        object.__setattr__(self, key, value)

    @property
    def brightness(self) -> float:
        """Perceived percent, now. Setting it cancels a fade; 0 is off."""
        return to_percent(self._dimmer.level)

    @brightness.setter
    def brightness(self, percent: float) -> None:
        self._dimmer.go(to_level("brightness", percent), None)

    def fade(self, brightness: float, ms: int = 500) -> None:
        """Start a fade from where the light is now, and return."""
        level = to_level("brightness", brightness)
        fade = None
        if whole("ms", ms, 0, _LONGEST_FADE_MS, " ms"):
            from ._fade import Fade

            fade = Fade(self._dimmer.level, level, int(ms))
        self._dimmer.go(level, fade)

    def on(self, *, ms: int = 0) -> None:
        """Return to the last lit brightness."""
        self.fade(to_percent(self._dimmer.target or self._dimmer.last), ms)

    def off(self, *, ms: int = 0) -> None:
        self.fade(0, ms)

    def pulse(
        self, low: float = 0, high: "float | None" = None, ms: int = 2000, count: "int | None" = None
    ) -> None:
        """Breathe between two levels, `ms` a breath, then come back."""
        from ._effects import pulse

        pulse(self._dimmer, low, high, ms, count)

    def blink(self, on_ms: int = 500, off_ms: int = 500, count: "int | None" = None) -> None:
        """Blink at the last lit brightness, then come back."""
        from ._effects import blink

        blink(self._dimmer, on_ms, off_ms, count)

    def set_channel(self, channel: int, percent: float) -> None:
        """Run one string or channel at `percent` of the light."""
        self.chip.set_channel(channel, percent)

    def status(self) -> "dict[str, Any]":
        from ._report import status

        return status(self)

    def clear_faults(self) -> None:
        """Restart the chip if it has a fault, and let a light that was latched off come back."""
        self.chip.clear_faults()

    def events(self) -> "list[dict[str, Any]]":
        """The latest events, oldest first."""
        return list(map(dict, self._dimmer.supervisor.log))

    def save(self) -> None:
        """Write the board's saved state now."""
        if not engine.saver or self not in engine.saver.lights:
            raise ConfigError("save: only the lights of start() have saved state")
        engine.saver.write(True)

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
