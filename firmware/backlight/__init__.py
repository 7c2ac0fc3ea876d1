"""One brightness API over five LED backlight chips."""

from micropython import const

from ._board import errors, start, stop
from ._checks import ChipError, ConfigError
from ._engine import engine as _ticker
from ._light import Backlight

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

__all__ = ["Backlight", "ChipError", "ConfigError", "errors", "help", "start", "stop", "tick", "use_timer"]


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
    names["backlight"] = __import__("backlight")
    names["lights"] = lights = start()
    names["bl"] = next(iter(lights.values())) if lights else None
    try:
        with open("/boot_user.py") as file:
            source = file.read()
    except OSError:
        return
    exec(source, names)
