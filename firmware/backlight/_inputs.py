"""A pin that works lights, and the buttons and the enable line that are such pins."""

from machine import Pin
from micropython import const
from time import sleep_ms, ticks_add, ticks_diff

from ._checks import FULL
from ._dimmer import fade_together
from ._tick import scheduler
from .ports import Watch

if False:
    from ._dimmer import Dimmer
    from ._light import Backlight

SMOOTH_MS = const(100)  # of the fade that carries out a turn or a press

_COUNT_MS = const(8)  # at least, between two counts of an enable line's edges
_DEBOUNCE_MS = const(20)
_HOLD_MS = const(400)
_REPEAT_MS = const(50)
_STEP = const(500)  # for each press
_RAMP_MS = const(30)  # for each percent, while a button is held

in_use: "dict[int, tuple[Input, object]]" = {}  # by GPIO: the input, and its key and settings


class Input:
    """The lights that share it act as one, and it is given back with the last of them."""

    _lights: "tuple[Backlight, ...]" = ()
    _watch: "Watch | None" = None
    closed = False

    def join(self, light: "Backlight") -> None:
        if not self._lights:
            scheduler.add(self)
        self._lights = tuple(other for other in self._lights if not other.chip._closed) + (light,)
        light._dimmer.parts.append(self)

    def close(self) -> None:
        for light in self._lights:
            if not light.chip._closed:
                return
        if self._watch and not self.closed:
            self._watch.close()
        scheduler.remove(self)
        self.closed = True

    def _dimmers(self) -> "list[Dimmer]":
        return [light._dimmer for light in self._lights if not light.chip._closed]

    def _wishes(self) -> "list[int]":
        """By these, a gesture knows that something else has moved the lights."""
        fades = [dimmer.fade for dimmer in self._dimmers()]
        return [-1 if fade.running and fade.is_effect else fade.target for fade in fades]


class Enable(Input):
    """Unplugged is inactive. So is a line that will not keep still, such as a dimming signal."""

    def __init__(self, pin: Pin, active_low: bool) -> None:
        pin.init(Pin.IN, Pin.PULL_UP if active_low else Pin.PULL_DOWN)
        self._pin, self._inactive = pin, int(active_low)
        self._edges, self._counted_at = 0, scheduler.time()  # as bits, for the last four counts
        self._watch: Watch = Watch(pin, scheduler.wake)
        sleep_ms(21)  # long enough to see a dimming signal move

    def join(self, light: "Backlight") -> None:
        super().join(light)
        self.tick(scheduler.time())

    def tick(self, now: int) -> bool:
        edges = self._edges or 1  # ticks that come close together, as after a stall, say nothing of the line
        if not 0 <= ticks_diff(now, self._counted_at) < _COUNT_MS:
            edges, self._counted_at = self._watch.take(), now
            edges = self._edges = (self._edges << 1 | (edges if edges < 3 else 3)) & 15
        enabled = self._pin.value() != self._inactive and not edges & edges - 1
        for light in self._lights:
            limits = light._dimmer.limits
            if limits.enabled != enabled:
                limits.active, limits.enabled = True, enabled
                light._dimmer.touch()
                light._dimmer.activity()
                edges = 1
        return edges > 0


class Button(Input):
    """Goes to ground. One that is down at boot does nothing until it has been let go."""

    def __init__(self, pin: Pin, direction: int) -> None:
        pin.init(Pin.IN, Pin.PULL_UP)
        self._pin, self._direction = pin, direction  # a direction of 0 toggles
        self._contact = self._down = not pin.value()
        self._left: list[int] | None = None  # the wishes as this press left them, while it is held
        self._watch: Watch = Watch(pin, scheduler.wake)

    def tick(self, now: int) -> bool:
        moved, contact = self._watch.take(), not self._pin.value()
        if moved or contact != self._contact:
            self._contact, self._since = contact, now
        if contact != self._down and ticks_diff(now, self._since) >= _DEBOUNCE_MS:
            self._down, self._left = contact, None
            if contact and self._direction:
                self._step(_STEP, ticks_add(self._since, _HOLD_MS - _REPEAT_MS))  # type: ignore[type-var]
            elif contact:
                self._toggle()
        elif contact and self._left and ticks_diff(now, self._moved_at) >= _REPEAT_MS:
            held, self._left = self._left == self._wishes(), None
            if held:
                self._step(ticks_diff(now, self._moved_at) * 100 // _RAMP_MS, now)
        return moved > 0 or contact != self._down or self._left is not None

    def _toggle(self) -> None:
        dimmers = self._dimmers()
        lit = any(_is_lit(dimmer) for dimmer in dimmers)
        fade_together(dimmers, [0 if lit else d.fade.target or d.last for d in dimmers], SMOOTH_MS, True)

    def _step(self, size: int, now: int) -> None:
        rise = size * self._direction
        dimmers = [dimmer for dimmer in self._dimmers() if rise > 0 or _is_lit(dimmer)]
        fade_together(dimmers, [_stepped(dimmer, rise) for dimmer in dimmers], SMOOTH_MS, True)
        self._moved_at, self._left = now, self._wishes()


def _is_lit(dimmer: "Dimmer") -> bool:
    """A light that idle has made dark looks off, and only needs waking."""
    return dimmer.is_on() and dimmer.limits.idle_cap > 0


def _stepped(dimmer: "Dimmer", rise: int) -> int:
    """Where a button takes a light: from what it shows, never the other way, and within its limits."""
    fade, level = dimmer.fade, dimmer.level()
    if fade.has_pauses or (fade.ms <= SMOOTH_MS and not fade.is_effect and (fade.target - level) * rise > 0):
        level = fade.target
    minimum, maximum, rescale = dimmer.limits.range
    low, high = (1, FULL) if rescale else (minimum or 1, maximum)
    shown = dimmer.lowest_like(level)
    if shown > level - 100:  # mere rounding
        shown = level
    elif fade.most < FULL:
        level = shown
    if rise < 0:
        return min(level or int(fade.target > 0), max(min(shown, high) + rise, low))
    return max(level, min(max(level, low) + rise if level else max(rise, low), high))
