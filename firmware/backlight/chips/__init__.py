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

from time import sleep_us, ticks_diff, ticks_us

from machine import Pin
from micropython import const

from .._checks import ConfigError
from .._engine import engine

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


def drive_low(pin: "Pin | None") -> "Pin | None":
    if pin:
        pin.init(Pin.OUT, value=0)
    return pin


class Chip:
    NAME = ""
    _PINS: "dict[str, str]" = {}  # the role of each pin key, which tells the host how to make it safe
    _LIVE = ""  # the settings that can change at run time, with spaces between
    _NEEDS: "tuple[str, ...]" = ()
    _floor = _full = _grain = 1  # _grain is one hardware step, or 0 where there are too few to go round
    _trims: "tuple[int, ...]" = ()  # each channel's share, in hundredths of a percent
    _parts: "tuple[Any, ...]" = ()  # to close() at the end
    _fault_pin: "Pin | None" = None
    _closed = _prepared = _standby = _shorted = _may_be_absent = False
    _trouble = ""  # why the chip is out of reach

    if TYPE_CHECKING:

        def _check(self, settings: "dict[str, Any]") -> None: ...
        def _configure(self) -> None: ...
        def _drive(self, output: int) -> bool: ...
        def _actual(self) -> float: ...
        def _sense(self) -> int: ...
        def _restart(self) -> None: ...

    def __init__(self, settings: "dict[str, Any]", **pins: "Pin | None") -> None:
        self._wired = []
        for name, pin in pins.items():
            if pin is not None or name in self._NEEDS:
                if not hasattr(pin, "irq"):
                    raise ConfigError("%s: the %s needs a pin here, not %r" % (name, self.NAME, pin))
                self._wired.append(name)
        self._check(settings)
        self._settings = settings
        self._dimmer: Dimmer | None = None
        self._mishap = ""  # something that was put right, for the log
        self._wait = Wait()

    def __getattr__(self, key: str) -> "Any":
        """A setting; or `output`, the share of full light from 0 to 1."""
        if key == "output":
            return self._actual() / self._full
        if key[0] == "_" or key not in self._settings:
            raise AttributeError(key)
        return self._settings[key]

    def __setattr__(self, key: str, value: object) -> None:
        """A misspelt setting must not pass for a new attribute."""
        if key[0] == "_":
            object.__setattr__(self, key, value)
        else:
            self._commands().assign(self, key, value)

    def set_channel(self, channel: int, percent: float) -> None:
        self._commands().set_channel(self, channel, percent)

    def faults(self) -> "list[dict[str, Any]]":
        return self._commands().faults(self)  # type: ignore[no-any-return]

    def clear_faults(self) -> None:
        self._commands().clear_faults(self)

    def info(self) -> "dict[str, Any]":
        """What the settings come to on this MCU, and what the wiring goes without."""
        from ._info import info

        return info(self)

    def deinit(self) -> None:
        """Go dark and release the hardware."""
        if not self._closed:
            self._commands().deinit(self)
        elif self._parts:  # Ctrl-C cut the last one short
            self._close()

    def __enter__(self) -> "Self":
        return self

    def __exit__(self, *_error: object) -> None:
        self.deinit()

    def _commands(self) -> "Any":
        """What a running light never needs is imported when it is first asked for."""
        from . import _commands

        if self._closed:
            _commands.refuse()
        return _commands

    def _close(self) -> None:
        if self._fault_pin:
            self._fault_pin.irq(None)
        self._closed = True
        for part in self._parts:
            part.close()
        self._parts = ()

    def _own(self, make: "Any", *args: "Any") -> "Any":
        """Claim a piece of the MCU; if it is not to be had, give back the rest."""
        try:
            self._parts += (make(*args),)
        except ConfigError:
            self._close()
            raise
        return self._parts[-1]

    def _watch(self, pin: "Pin | None", pull: "Any") -> None:
        if pin:
            pin.init(Pin.IN, pull)
            self._fault_pin = pin
            pin.irq(self._alarm, Pin.IRQ_FALLING | Pin.IRQ_RISING)

    def _alarm(self, _pin: object = None) -> None:
        """Have the next tick read the faults."""
        if self._dimmer:
            self._dimmer.alarm = True
            engine.wake()

    def _trim(self, trims: "tuple[int, ...]") -> None:
        self._trims = trims

    def _locked(self, action: "Callable[..., Any]", *args: object) -> "Any":
        """Keep ticks off the hardware during `action`."""
        dimmer = self._dimmer
        if not dimmer or dimmer.busy:
            return action(*args)
        try:
            dimmer.busy = True
            return action(*args)
        finally:
            dimmer.busy = False

    def _prepare(self) -> None:
        if not self._prepared:
            self._configure()
            self._prepared = True
