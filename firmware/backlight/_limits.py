"""What stands between the brightness asked for and the brightness given."""

from time import ticks_diff

from micropython import const

from ._checks import ConfigError, to_level
from ._faults import bits_of

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from .ambient import Ambient
    from .heat import Heat

_TEMPERATURE_SENSOR = bits_of("temperature_sensor")
_LIGHT_SENSOR = bits_of("light_sensor")
_FULL = const(10000)
_GLIDE = const(25)  # a limit moves by at most 0.25 % a tick

# A chip's warning is one bit, so walk down while it is set, wait, and creep back.
_WARNED_FLOOR = const(2000)
_WARNED_DOWN = const(80)  # each poll: 5 % a second
_WARNED_UP = const(16)  # 1 % a second
_WARNED_REST_MS = const(10_000)


class Limits:
    def __init__(
        self, minimum: float, maximum: float, heat: "Heat | None", ambient: "Ambient | None"
    ) -> None:
        self.minimum = to_level("minimum", minimum)
        self.maximum = to_level("maximum", maximum)
        if self.minimum > self.maximum or not self.maximum:
            raise ConfigError("maximum: %r must be above 0 and at least minimum, %r" % (maximum, minimum))
        for name, sensor in ("heat", heat), ("ambient", ambient):
            if sensor is not None and getattr(sensor, "_KEY", None) != name:
                raise ConfigError("%s: %r is not from backlight.%s" % (name, sensor, name))
        self.heat = heat
        self.ambient = ambient
        self.warned = self.ceiling = self.ceiling_goal = self.scale = self.scale_goal = _FULL
        self.warned_at = 0
        self.moving = False

    def apply(self, level: int) -> int:
        if not level:
            return 0
        level = level * self.scale // _FULL or 1  # no min() or max(): each costs as much as all of this
        if level < self.minimum:
            level = self.minimum
        if level > self.maximum:
            level = self.maximum
        return level if level < self.ceiling else self.ceiling

    def reason(self, level: int) -> "str | None":
        given = self.apply(level)
        if given == level:
            return None
        if given > level:
            return "minimum"
        if given == self.maximum:
            return "maximum"
        return "heat" if given == self.ceiling else "ambient"

    def poll(self, now: int, level: int, warning: int) -> int:
        """Read the sensors and set the goals. Returns the sensors' faults."""
        faults = 0
        if warning:
            self.warned = max(min(self.warned, self.apply(level) or _FULL) - _WARNED_DOWN, _WARNED_FLOOR)
            self.warned_at = now
        elif self.warned < _FULL and ticks_diff(now, self.warned_at) > _WARNED_REST_MS:
            self.warned = min(self.warned + _WARNED_UP, _FULL)
        self.ceiling_goal = self.warned
        if self.heat:
            self.ceiling_goal = min(self.warned, self.heat._ceiling())
            faults = _TEMPERATURE_SENSOR * self.heat._failed
        if self.ambient:
            self.scale_goal = self.ambient._scale()
            faults |= _LIGHT_SENSOR * self.ambient._failed
        self.moving = self.ceiling != self.ceiling_goal or self.scale != self.scale_goal
        return faults

    def glide(self, level: int) -> None:
        """Move a step towards the goals; all the way where nobody can see it."""
        step = _GLIDE if level else _FULL
        if self.ceiling_goal < self.ceiling:
            self.ceiling = max(min(self.ceiling, self.apply(level) or _FULL) - step, self.ceiling_goal)
        else:
            self.ceiling = min(self.ceiling + step, self.ceiling_goal)
        self.scale += max(-step, min(step, self.scale_goal - self.scale))
        self.moving = self.ceiling != self.ceiling_goal or self.scale != self.scale_goal
