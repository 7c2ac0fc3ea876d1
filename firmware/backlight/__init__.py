"""One brightness API over five LED backlight chips."""

import sys

from micropython import const

# Each import of a built-in module first searches the flash for a file of its name, for 4 ms.
_path, sys.path = sys.path, [".frozen"]
try:
    from collections import OrderedDict

    from ._checks import ChipError, ConfigError
    from ._engine import engine as _ticker
    from ._light import Backlight
finally:
    sys.path = _path

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    __all__ = [
        "Backlight",
        "ChipError",
        "ConfigError",
        "errors",
        "help",
        "lights",
        "start",
        "stop",
        "tick",
        "use_timer",
    ]

lights: "dict[str, Backlight]" = OrderedDict()
errors: "dict[str, str]" = {}


def start() -> "dict[str, Backlight]":
    """Start the board's lights, unless they run already. What goes wrong is printed and kept in `errors`."""
    if not _ticker.saver:
        stop()  # whatever a Ctrl-C left half started
        path = sys.path
        try:
            sys.path = [".frozen"]
            from ._board import start_lights

            start_lights(lights, errors)
        finally:
            sys.path = path
    return lights


def stop() -> None:
    """Save what is unsaved, go dark and release the hardware. A watchdog is still fed."""
    try:
        if _ticker.saver:
            _ticker.saver.tick(0, 0)
    finally:
        _ticker.saver = None
        for light in lights.values():
            light.deinit()
        lights.clear()


def tick() -> None:
    """Advance fades and supervision. Without the timer, call it every 10 ms."""
    _ticker.tick()


def use_timer(wanted: bool) -> None:
    """Choose whether a machine.Timer calls tick()."""
    _ticker.automatic = bool(wanted)
    _ticker.period = 0
    _ticker.wake()


def help() -> None:
    from ._report import HELP

    print(HELP)


def _boot(names: "dict[str, Any]") -> None:
    """The rest of boot.py, which stays short because it is compiled before it can make the pins safe."""
    names.update(backlight=sys.modules[__name__], bl=None)
    names["lights"] = start()
    try:
        with open("/boot_user.py") as file:
            source = file.read()
    except OSError:
        return
    exec(source, names)
