"""One module for each chip, and here what they share.

A driver counts light in its own whole units, from `_floor` to `_full`, and has these hooks:

    _check(settings)  raise ConfigError for a bad one; touch nothing
    _configure()      set the hardware and the units from `_settings`, while dark
    _drive(output)    take a step towards `output`; true until it is there
    _actual()         the output that the hardware has been given
    _sense()          fault bits
    _restart()        make the next _drive do whatever clears a latched fault
    _facts()          what info() adds to the settings

Ctrl-C can land anywhere, so a hook marks its state unknown before it touches the hardware.
"""

from time import sleep_ms, sleep_us, ticks_diff, ticks_us

from machine import Pin
from micropython import const

from .._checks import ConfigError, number, to_level, whole
from .._faults import describe

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Self

    from .._dimmer import Dimmer

_BLOCK_US = const(2500)  # sleeping through less than this shows less than waiting for the next tick


class Wait:
    """A datasheet delay that does not hold up the tick."""

    def __init__(self) -> None:
        self.us = 0
        self.began = ticks_us()

    def start(self, us: int) -> None:
        self.began = ticks_us()
        self.us = us

    def running(self) -> bool:
        if self.us:
            left = self.us - ticks_diff(ticks_us(), self.began)
            if 0 < left <= self.us:
                if left > _BLOCK_US:
                    return True
                sleep_us(left)
            self.us = 0
        return False


def setting(key: str) -> "Any":
    """A setting that can change at run time. The chip goes dark for it, then starts again."""
    return property(lambda chip: chip._settings[key], lambda chip, value: chip._change(key, value))


def drive_low(pin: "Pin | None") -> "Pin | None":
    if pin:
        pin.init(Pin.OUT, value=0)
    return pin


class Chip:
    NAME = ""
    _NEEDS: "tuple[str, ...]" = ()
    _floor = _full = _grain = 1  # _grain is one hardware step, or 0 where there are too few to go round
    _trims: "tuple[int, ...]" = ()  # each channel's share, in hundredths of a percent
    _parts: "tuple[Any, ...]" = ()  # to close() at the end
    _fault_pin: "Pin | None" = None
    _closed = _prepared = _standby = _may_be_absent = False
    _trouble = ""  # why the chip is out of reach
    _asked = 0.0

    if TYPE_CHECKING:

        def _check(self, settings: "dict[str, Any]") -> None: ...
        def _configure(self) -> None: ...
        def _drive(self, output: int) -> bool: ...
        def _actual(self) -> float: ...
        def _sense(self) -> int: ...
        def _restart(self) -> None: ...

    def __init__(self, settings: "dict[str, Any]", **pins: "Pin | None") -> None:
        self._wired = [name for name in pins if pins[name] is not None]
        for name in self._wired:
            if not hasattr(pins[name], "irq"):
                raise ConfigError("%s: %r is not a pin; give machine.Pin(number)" % (name, pins[name]))
        for name in self._NEEDS:
            if name not in self._wired:
                raise ConfigError("%s: the %s needs this pin" % (name, self.NAME))
        self._check(settings)
        self._settings = settings
        self._dimmer: Dimmer | None = None
        self._busy = False
        self._alarm = False  # the faults want reading now
        self._mishap = ""  # something that was put right, for the log
        self._wait = Wait()

    @property
    def output(self) -> float:
        """The share of full light, 0 to 1. Setting it returns once the hardware is there."""
        return self._actual() / self._full

    @output.setter
    def output(self, share: float) -> None:
        if self._dimmer:
            raise ConfigError("output: a Backlight drives this chip; set its brightness")
        self._refuse_if_closed()
        self._asked = number("output", share, 0, 1)
        self._resume()

    def set_channel(self, channel: int, percent: float) -> None:
        trims = list(self._trims)
        if not trims:
            raise ConfigError("channel: this %s dims all of its strings together" % self.NAME)
        trims[whole("channel", channel, 1, len(trims)) - 1] = to_level("percent", percent)
        self._refuse_if_closed()
        if self._dimmer:
            self._dimmer.shown = -1
        self._locked(self._trim, tuple(trims))
        self._resume()

    def faults(self) -> "list[dict[str, Any]]":
        self._refuse_if_closed()
        return describe(self._locked(self._sense))

    def clear_faults(self) -> None:
        self._refuse_if_closed()
        if self._dimmer:
            self._dimmer.clear_faults()
        elif self.faults():
            self._restart()
            self._resume()

    def info(self) -> "dict[str, Any]":
        """What the settings come to on this MCU, and what the wiring goes without."""
        from ._info import info

        return info(self)

    def deinit(self) -> None:
        """Go dark and release the hardware."""
        if not self._closed:
            if self._dimmer:
                self._dimmer.close()
            self._locked(self._blank)
            self._close()

    def __enter__(self) -> "Self":
        return self

    def __exit__(self, *_error: object) -> None:
        self.deinit()

    def _close(self) -> None:
        if self._fault_pin:
            self._fault_pin.irq(None)
        for part in self._parts:
            part.close()
        self._closed = True

    def _refuse(self, *_args: object) -> None:
        raise ConfigError("deinit: this %s has been released; make a new one" % self.NAME)

    def _refuse_if_closed(self) -> None:
        if self._closed:
            self._refuse()

    def _own(self, make: "Any", *args: "Any") -> "Any":
        """Claim a piece of the MCU; if it is not to be had, give back the rest."""
        try:
            part = make(*args)
        except ConfigError:
            self._close()
            raise
        self._parts += (part,)
        return part

    def _watch(self, pin: "Pin | None", pull: "Any") -> None:
        if pin:
            pin.init(Pin.IN, pull)
            self._fault_pin = pin
            pin.irq(self._on_edge, Pin.IRQ_FALLING | Pin.IRQ_RISING)

    def _on_edge(self, _pin: object) -> None:
        self._alarm = True
        if self._dimmer:
            self._dimmer.wake()

    def _arm_failsafe(self) -> None:
        raise ConfigError("on_bus_loss: 'failsafe' needs a MAX20446B with fsen and r_fsen; use 'hold'")

    def _cut(self) -> None:
        """Remove the supply after a MOSFET short, on a chip that can have one."""

    def _trim(self, trims: "tuple[int, ...]") -> None:
        self._trims = trims

    def _locked(self, action: "Callable[..., Any]", *args: object) -> "Any":
        was_busy = self._busy
        try:
            self._busy = True
            return action(*args)
        finally:
            self._busy = was_busy

    def _prepare(self) -> None:
        if not self._prepared:
            self._configure()
            self._prepared = True

    def _reach(self, output: int) -> None:
        while self._drive(output):
            sleep_ms(1)

    def _blank(self) -> None:
        self._prepare()
        self._standby = False
        self._reach(0)

    def _resume(self) -> None:
        if self._dimmer:
            self._dimmer.show()
        else:
            self._prepare()
            self._reach(max(int(self._asked * self._full + 0.5), self._floor) if self._asked else 0)

    def _change(self, key: str, value: object) -> None:
        self._refuse_if_closed()
        old = self._settings
        new = dict(old)
        new[key] = value
        self._check(new)
        if new != old:
            try:
                self._locked(self._adopt, new)
            except ConfigError:  # the MCU had no timer left for it
                self._locked(self._adopt, old)
                raise
            finally:
                self._resume()

    def _adopt(self, settings: "dict[str, Any]") -> None:
        if self._dimmer:
            self._dimmer.shown = -1
            self._dimmer.table = None
        if self._prepared:
            self._blank()
        self._prepared = False
        self._settings = settings
        self._prepare()
