"""The bodies of every driver's public methods, with or without a Backlight over the driver."""

from time import sleep_ms

from micropython import const

from .._checks import ChipError, ConfigError, number, to_level, whole
from .._engine import engine
from .._faults import describe

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from . import Chip


def refuse(*_args: object) -> None:
    raise ConfigError("deinit: this light has been released; make a new one, or call backlight.start()")


class _Later:
    """A command from a callback that landed while the chip was being driven. The next tick runs it."""

    def __init__(self, command: "Any", args: "tuple[Any, ...]") -> None:
        self.command = command
        self.args = args

    def _tick(self, _now: int) -> bool:
        chip = self.args[0]
        if not chip._dimmer.busy:
            engine.remove(self)
            if not chip._closed:
                self.command(*self.args)
        return True


def _put_off(command: "Any", *args: "Any") -> bool:
    dimmer = args[0]._dimmer
    if dimmer and dimmer.busy:
        engine.add(_Later(command, args))
        return True
    return False


def assign(chip: "Chip", key: str, value: "Any") -> None:
    """For a new setting the chip goes dark, then starts again at its level."""
    if key == "output":
        _set_output(chip, value)
    elif key in chip._LIVE.split():
        change(chip, key, value)
    else:
        raise ConfigError(
            "%s: it cannot be set on a running %s; these can: %s" % (key, chip.NAME, chip._LIVE)
        )


def _set_output(chip: "Any", share: float) -> None:
    if chip._dimmer:
        raise ConfigError("output: a Backlight drives this chip; set its brightness")
    chip._asked = number("output", share, 0, 1)
    resume(chip)


def set_channel(chip: "Chip", channel: int, percent: float) -> None:
    if not chip._trims:
        only = "; that needs I2C dimming, without dim or hybrid" if "sda" in chip._PINS else ""
        raise ConfigError("channel: this %s cannot dim its strings apart%s" % (chip.NAME, only))
    index, trim = whole("channel", channel, 1, len(chip._trims)) - 1, to_level("percent", percent)
    if not _put_off(set_channel, chip, channel, percent):
        chip._locked(_retrim, chip, index, trim)
        resume(chip)


def _retrim(chip: "Chip", index: int, trim: int) -> None:
    if chip._dimmer:
        chip._dimmer.shown = -1
        chip._dimmer.touched = True
    chip._trim(tuple(trim if other == index else old for other, old in enumerate(chip._trims)))


def faults(chip: "Chip") -> "list[dict[str, Any]]":
    chip._alarm()  # the supervisor must hear of whatever this finds
    if chip._dimmer and chip._dimmer.busy:
        return describe(chip._dimmer.supervisor.faults)
    return describe(chip._locked(chip._sense))


def clear_faults(chip: "Chip") -> None:
    dimmer = chip._dimmer
    if dimmer:
        if not _put_off(clear_faults, chip) and chip._locked(_forgive, chip, dimmer):
            stalled = engine.stalled
            try:
                engine.stalled = True  # a tick's poll inside this one would be judged twice
                dimmer.poll()
            finally:
                engine.stalled = stalled
                chip._alarm()
    elif chip._sense():
        chip._restart()
        resume(chip)


def _forgive(chip: "Chip", dimmer: "Any") -> bool:
    chip._alarm()
    supervisor = dimmer.supervisor
    if not (chip._sense() or supervisor.faults):
        return False
    dimmer.shown = -1
    chip._restart()
    supervisor.stopped = supervisor.waiting = supervisor.tries = 0
    return True


def change(chip: "Chip", key: str, value: object) -> None:
    new = _checked(chip, key, value)
    if not _put_off(change, chip, key, value) and new != chip._settings:
        try:
            chip._locked(_change, chip, key, value)
        finally:
            resume(chip)


def _checked(chip: "Chip", key: str, value: object) -> "dict[str, Any]":
    settings = dict(chip._settings)
    settings[key] = value
    chip._check(settings)
    return settings


def _change(chip: "Chip", key: str, value: object) -> None:
    old = chip._settings
    new = _checked(chip, key, value)  # again, as a callback may have changed another setting meanwhile
    try:
        _adopt(chip, new)
    except ConfigError:  # the MCU had no timer left for it
        _adopt(chip, old)
        raise


def _adopt(chip: "Chip", settings: "dict[str, Any]") -> None:
    if chip._dimmer:
        chip._dimmer.shown = -1
        chip._dimmer.table = None  # the units are about to change
    if chip._prepared:
        _blank(chip)
    chip._prepared = False
    chip._settings = settings
    chip._prepare()


def deinit(chip: "Chip") -> None:
    dimmer: Any = chip._dimmer
    if dimmer:
        dimmer.fade = None
        dimmer.level = dimmer.target = 0
        dimmer.go = refuse
    if not _put_off(deinit, chip):
        chip._locked(_release, chip)


def _release(chip: "Chip") -> None:
    _blank(chip)
    dimmer: Any = chip._dimmer
    if dimmer:
        dimmer.shown = 0
        dimmer._tick = dimmer.drive = lambda *_: False  # a callback may be doing this in mid-tick
        engine.remove(dimmer)
    chip._close()


def _blank(chip: "Chip") -> None:
    chip._prepare()
    chip._standby = False
    _reach(chip, 0)


def _reach(chip: "Chip", output: int) -> None:
    while chip._drive(output):
        sleep_ms(1)


def resume(chip: "Chip") -> None:
    """Bring the hardware to what is wanted of it."""
    if chip._dimmer:
        chip._dimmer.show()
        return
    chip._prepare()
    chip._sense()  # nothing else supervises a bare driver
    share = getattr(chip, "_asked", 0)
    _reach(chip, max(int(share * chip._full + 0.5), chip._floor) if share else 0)
    if chip._trouble:
        raise ChipError(chip._trouble)
