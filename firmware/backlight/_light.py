"""Backlight and Group: what the user types, checked and handed to the dimmers."""

from micropython import const
from time import sleep_ms

from ._checks import FULL, ChipError, ConfigError, number, to_level, to_percent, whole
from ._dimmer import Dimmer, cie, fade_together
from ._fades import Effect
from ._faults import BUS_ERROR, STOPPING, describe
from ._limits import Limits
from ._supervisor import ACTIONS, Supervisor
from ._tick import scheduler
from .chips import LOST, Chip
from .ports import VIRTUAL_TIMERS

if False:
    from ._types import Callable, Callback, Leg, Request, Table
    from .ambient import Ambient
    from .heat import Heat

_LONGEST_FADE_MS = const(86_400_000)
_SHORTEST_LEG_MS = const(20)  # two ticks
_LONGEST_LEG_MS = const(3_600_000)

_SETTABLE = ("brightness", "minimum", "maximum", "rescale", "on_event")
_type, _int = type, int  # a global is found in a quarter of the time of a built-in


class _Lights:
    """The commands that one light and a group of them have in common."""

    _dimmers: "tuple[Dimmer, ...]"

    @property
    def is_on(self) -> bool:
        """Whether it has been told to be on. A fade to off is off from its start."""
        for dimmer in self._dimmers:
            if dimmer.is_on():
                return True
        return False

    def fade(self, brightness: float, ms: int = 500) -> None:
        """Start a fade from where the light is now, and return."""
        level = to_level("brightness", brightness)
        if level:
            self._move([level] * len(self._dimmers), ms)
        else:
            self.off(ms=ms)

    def step(self, delta: float, ms: int = 0) -> None:
        """Go up or down from the target, no further than 100 or the dimmest lit level."""
        rise = to_level("delta", abs(number("delta", delta, -100, 100)))
        rise, levels = rise if delta > 0 else -rise, [dimmer.fade.target for dimmer in self._dimmers]
        levels = [min(max(level + rise, 1), FULL) if level or rise > 0 else 0 for level in levels]
        self._move(levels, ms, False, FULL if rise > 0 else 0)

    def on(self, *, ms: int = 0) -> None:
        """Return to the last lit brightness, from off or from idle."""
        self._move([dimmer.fade.target or dimmer.last for dimmer in self._dimmers], ms, True)

    def off(self, *, ms: int = 0) -> None:
        """With no `ms`, or no heap for a fade, the light is dark when this returns."""
        if whole("ms", ms, 0, _LONGEST_FADE_MS, " ms"):
            try:
                return self._move([0] * len(self._dimmers), ms)
            except MemoryError:
                pass
        for dimmer in self._dimmers:
            # A released light raises an error, which must not keep the rest of a group lit.
            if not dimmer.chip._closed or len(self._dimmers) == 1:
                dimmer.go(0)
        scheduler.check_timer()

    def toggle(self, ms: int = 0) -> None:
        self.off(ms=ms) if self.is_on else self.on(ms=ms)

    def wait(self) -> None:
        """Return when the fade has ended and the chip is there, or a fault has stopped it."""
        while self._is_moving():
            sleep_ms(5)
            scheduler.tick_if_due()

    async def settled(self) -> None:
        """wait(), for asyncio."""
        import asyncio

        while self._is_moving():
            await asyncio.sleep_ms(10)
            scheduler.tick_if_due()

    def _move(self, levels: "list[int]", ms: int, wakes: bool = False, most: int = FULL) -> None:
        fade_together(self._dimmers, levels, whole("ms", ms, 0, _LONGEST_FADE_MS, " ms"), wakes, most)
        scheduler.check_timer()

    def _is_moving(self) -> bool:
        moving = False
        for dimmer in self._dimmers:
            fade = dimmer.fade
            lost = dimmer.faults & BUS_ERROR and dimmer.progress == LOST and dimmer.is_on()
            if dimmer.chip._closed or dimmer.faults & STOPPING or dimmer.limits.blocked or lost:
                continue
            if fade.running and fade.endless:
                raise ConfigError("wait: this %s never ends; give it a count" % fade.name)
            if dimmer.chip._guard.is_mine():
                raise ChipError("wait: this callback has landed in the middle of a change; ask again later")
            if fade.running and not fade.clock.dimmers:  # nor can the call that began the fade end first
                fade.clock.dimmers = self._dimmers
            moving = moving or dimmer.is_due() or fade.running
        return moving


def _limit(place: int) -> property:
    def get(light: "Backlight") -> float:
        value = light._dimmer.limits.range[place]
        return value if place == 2 else to_percent(value)

    return property(get, lambda light, value: light._set_limit(place, value))


class Backlight(_Lights):
    """One light: perceived brightness, fades, limits and supervision over a chip's driver."""

    def __init__(
        self,
        chip: Chip,
        *,
        name: str = "light",
        curve: object = "cie",
        minimum: float = 0,
        maximum: float = 100,
        rescale: bool = False,
        idle: "dict[str, float] | None" = None,
        on_fault: "dict[str, str] | None" = None,
        retries: int = 3,
        on_bus_loss: str = "hold",
        heat: "Heat | None" = None,
        ambient: "Ambient | None" = None,
    ) -> None:
        if not isinstance(chip, Chip) or chip._on_alarm or chip._closed:
            raise ConfigError("chip: give a driver that no other light uses")
        shape, idling, actions = cie, (0, FULL), ACTIONS
        if (curve, idle, on_fault) != ("cie", None, None):
            from ._options import parse_actions, parse_curve, parse_idle

            shape = shape if curve == "cie" else parse_curve(curve)
            idling = idling if idle is None else parse_idle(idle)
            actions = actions if on_fault is None else parse_actions(on_fault, actions)
        dimmer = Dimmer(chip, shape, Limits(heat, ambient, idling))
        dimmer.limits.set_range(minimum, maximum, rescale)
        self._supervisor = Supervisor(dimmer, actions, retries, on_bus_loss)
        self.name, self.chip = name, chip
        self._dimmer, self._dimmers = dimmer, (dimmer,)
        self._save: Callable[[], None] | None = None
        self._supervisor.start()

    def __setattr__(self, key: str, value: object) -> None:
        """`bl.brigthness = 50` must not seem to work."""
        if not (key.startswith("_") or key in _SETTABLE) and hasattr(self, "_dimmer"):
            raise ConfigError("%s: set %s here, and the rest in the board file" % (key, ", ".join(_SETTABLE)))
        object.__setattr__(self, key, value)

    @property
    def brightness(self) -> float:
        """Perceived percent, now. Setting it cancels a fade; 0 is off."""
        return to_percent(self._level())

    @brightness.setter
    def brightness(self, percent: float) -> None:
        if _type(percent) is _int and 0 <= percent <= 100:  # the usual case, which needs no further check
            self._dimmer.go(percent * 100)  # type: ignore[arg-type]
        else:
            self._dimmer.go(to_level("brightness", percent))
        if not VIRTUAL_TIMERS:  # only a hardware timer can be taken without a word
            scheduler.check_timer()

    minimum, maximum, rescale = _limit(0), _limit(1), _limit(2)

    @property
    def on_event(self) -> "Callback | None":
        """A tick calls it with each new event."""
        return self._supervisor.log.callback

    @on_event.setter
    def on_event(self, callback: "Callback | None") -> None:
        if callback is not None and not callable(callback):
            raise ConfigError("on_event: %r cannot be called; give a function, or None" % (callback,))
        self._supervisor.log.listen(callback) if callback else self._supervisor.log.close()

    def pulse(
        self, low: float = 0, high: "float | None" = None, ms: int = 2000, count: "int | None" = None
    ) -> None:
        """Breathe between two levels, `ms` a breath, then come back."""
        dimmer = self._dimmer
        rest, bottom = dimmer.fade.target, to_level("low", low)
        top = rest or dimmer.last if high is None else to_level("high", high)
        if bottom >= top:
            raise ConfigError("low: %r is not under high, %s; lower it or give high" % (low, top / 100))
        half = whole("ms", ms, 2 * _SHORTEST_LEG_MS, _LONGEST_LEG_MS) // 2
        far, near = (bottom, top) if dimmer.level() * 2 > bottom + top else (top, bottom)
        legs = (None, far, half), (None, near, half)
        self._play(("pulse", bottom, top, half, count), legs, count, half * (near != rest))

    def blink(self, on_ms: int = 500, off_ms: int = 500, count: "int | None" = None) -> None:
        """Blink at the last lit brightness, then come back."""
        rest = self._dimmer.fade.target
        top = rest or self._dimmer.last
        lit = top, top, whole("on_ms", on_ms, _SHORTEST_LEG_MS, _LONGEST_LEG_MS)
        dark = 0, 0, whole("off_ms", off_ms, _SHORTEST_LEG_MS, _LONGEST_LEG_MS)
        self._play(("blink", on_ms, off_ms, count), (dark, lit) if rest else (lit, dark), count, 0)

    def activity(self) -> None:
        """The user has done something: leave the idle level."""
        self._dimmer.activity()
        scheduler.check_timer()

    def set_channel(self, channel: int, percent: float) -> None:
        """Run one string or channel at `percent` of the light."""
        self.chip.set_channel(channel, percent)

    def clear_faults(self) -> None:
        """Restart the chip if it has a fault, and let a light that was latched off come back."""
        self.chip.clear_faults()

    def events(self) -> "list[Table]":
        """The latest events, oldest first."""
        return self._supervisor.log.read()

    def status(self) -> "Table":
        chip, dimmer, supervisor = self.chip, self._dimmer, self._supervisor
        hazard, fade, level = chip._hazard(), dimmer.fade, self._level()
        target = 0 if chip._closed else fade.target
        cause = (level or hazard) and supervisor.cause()
        limit = "maximum" if dimmer.limits.apply(level) > fade.most else dimmer.limits.reason(level)
        return {
            "name": self.name,
            "chip": chip.NAME,
            "on": bool(level or target or hazard),
            "brightness": to_percent(level),
            "target": to_percent(target),
            "output": 0.0 if dimmer.faults & STOPPING and not hazard else chip.output,
            "limited_by": describe(cause)[0]["kind"] if cause else limit,
            "faults": supervisor.describe(),
            "channels": [to_percent(trim) for trim in chip._trims[: chip._channels]],
            "effect": fade.name if fade.running else None,
            "ready": chip._closed or not dimmer.is_due(),
            "warning": hazard or (None if chip._closed else scheduler.warning()),
        }

    def save(self) -> None:
        """Write the board's saved state now."""
        if not self._save:
            raise ConfigError("save: only the lights of start() have saved state")
        self._save()

    def deinit(self) -> None:
        """Go dark and release the hardware."""
        self.chip.deinit()

    def __enter__(self) -> "Backlight":
        return self

    def __exit__(self, _kind: object, _error: object, _traceback: object) -> None:
        self.chip.deinit()

    def __repr__(self) -> str:
        from ._words import summary

        return summary(self.status(), self.chip._hazard() is not None)

    def _level(self) -> int:
        fade = self._dimmer.fade
        gradual = fade.running and (fade.ms or fade.is_effect)  # else it jumps, once its group is ready
        return 0 if self.chip._closed else fade.level if gradual else fade.target

    def _set_limit(self, place: int, value: object) -> None:
        self.chip._require_open()
        dimmer, wanted = self._dimmer, [self.minimum, self.maximum, self.rescale]
        wanted[place] = value
        dimmer.set_range(*wanted)
        if place == 1:  # this takes over from the maximum before the reset
            dimmer.fade.most = FULL
        dimmer.show()

    def _play(self, request: "Request", legs: "tuple[Leg, Leg]", count: "int | None", last_ms: int) -> None:
        dimmer, old = self._dimmer, self._dimmer.fade
        count = None if count is None else whole("count", count, 1, 1_000_000)
        if not (old.running and old.request == request):
            start = dimmer.start_towards(legs[0][1]) if legs[0][0] is None else dimmer.showing()
            effect = Effect(request, start, legs + ((None, old.target, last_ms),), count)
            effect.most, effect.clock.dimmers = old.most, self._dimmers
            dimmer.go(old.target, effect)
            effect.clock.start(scheduler.time())
        scheduler.check_timer()


class Group(_Lights):
    """Lights that move as one. They start together, once the slowest chip is ready, and stay in step."""

    def __init__(self, *lights: Backlight) -> None:
        if not lights or not all(isinstance(light, Backlight) for light in lights):
            raise ConfigError("lights: give one or more, as in Group(lights['left'], lights['right'])")
        if len(set(lights)) < len(lights):
            raise ConfigError("lights: one of them is given twice; name each once")
        self._lights = lights
        self._dimmers = tuple(light._dimmer for light in lights)

    def __setattr__(self, key: str, value: object) -> None:
        if not key.startswith("_") and key != "brightness":
            raise ConfigError("%s: a group has only brightness to set; set this on each light" % key)
        object.__setattr__(self, key, value)

    @property
    def brightness(self) -> float:
        """That of the brightest light. Setting it sets them all."""
        return max(light.brightness for light in self._lights)

    @brightness.setter
    def brightness(self, percent: float) -> None:
        self.fade(percent, 0)

    def __repr__(self) -> str:
        return "Group(%s)" % ", ".join(map(repr, self._lights))
