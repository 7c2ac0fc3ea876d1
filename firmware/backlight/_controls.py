"""A light's `controls`: a knob, buttons and an enable line, which work it with no program."""

from ._checks import ConfigError, choice, flag, number, whole
from ._inputs import Button, Enable, in_use
from .ports import open_pin

if False:
    from ._light import Backlight
    from ._types import Any


class Controls:
    _PINS = {"knob": "sensor", "up": "button", "down": "button", "toggle": "button", "enable": "input"}
    knob = None

    def __init__(
        self,
        light: "Backlight",
        *,
        knob: "int | None" = None,
        knob_v: "list[float] | None" = None,
        knob_off: bool = True,
        up: "int | None" = None,
        down: "int | None" = None,
        toggle: "int | None" = None,
        enable: "int | None" = None,
        enable_active: str = "high",
    ) -> None:
        active_low = bool(choice("enable_active", enable_active, ("high", "low")))
        if active_low and enable is None:
            raise ConfigError("enable_active: it needs the enable pin; add that, or remove this")
        if knob is None and (knob_v is not None or not flag("knob_off", knob_off)):
            raise ConfigError("%s: it needs the knob pin; add that" % ("knob_v" if knob_off else "knob_off"))
        _join(light, "enable", enable, Enable, active_low)
        for key, gpio, direction in ("up", up, 1), ("down", down, -1), ("toggle", toggle, 0):
            _join(light, key, gpio, Button, direction)
        if knob is not None:
            from ._knob import Knob

            self.knob = _join(light, "knob", knob, Knob, _volts(knob_v), flag("knob_off", knob_off))


def _volts(pair: object) -> "tuple[float, float] | None":
    if pair is None:
        return None
    if not isinstance(pair, (list, tuple)) or len(pair) != 2:
        raise ConfigError("knob_v: %r is not a pair; write [volts for the dimmest, volts for 100]" % (pair,))
    dim, full = [number("knob_v", volts, 0, 3.3, " V") for volts in pair]
    if abs(full - dim) < 0.495:
        raise ConfigError("knob_v: %r spans too little to tell from noise; it needs 0.5 V" % (pair,))
    return dim, full


def _join(light: "Backlight", key: str, gpio: "int | None", kind: "Any", *settings: object) -> "Any":
    """Lights that name one pin share its input."""
    if gpio is None:
        return None
    gpio = whole(key, gpio, 0, 48)
    shared, known_as = in_use.get(gpio, (None, None))
    if shared is None or shared.closed:
        try:
            shared = kind(gpio if key == "knob" else open_pin(key, gpio), *settings)
        except ConfigError as error:
            raise ConfigError(key + ":" + str(error).partition(":")[2])
        in_use[gpio] = shared, (key, settings)
    elif known_as != (key, settings):
        raise ConfigError("%s: another light has GPIO %d with other settings; make them match" % (key, gpio))
    shared.join(light)
    return shared
