"""The package's own functions, and the lights that start() has made."""

import sys
from collections import OrderedDict

from ._guard import Guard
from ._light import Backlight, Group  # noqa: F401
from ._saved import Saver
from ._tick import scheduler
from .ports import IS_RP2, STACK, VIRTUAL_TIMERS, files

if IS_RP2:
    from machine import Timer
else:
    from .ports.timer import SteadyTimer as Timer  # type: ignore[assignment]

lights: "dict[str, Backlight]" = OrderedDict()
errors: "dict[str, str]" = {}

scheduler.timer, scheduler.deepest = Timer(-1 if VIRTUAL_TIMERS else 0), STACK - 4092
tick, use_timer = scheduler.tick, scheduler.use_timer
_saver, _turn = Saver(), Guard()
_running = _wanted = False


def start() -> "dict[str, Backlight]":
    """Start the board's lights, unless they run already. What goes wrong is printed and kept in `errors`."""
    if not any(light.chip._guard.is_mine() for light in lights.values()):  # as in the middle of a deinit()
        _turn.run_in_turn(_start)
    return lights


def stop() -> None:
    global _wanted
    _wanted = False
    _darken()
    _turn.run_in_turn(_stop)  # unless it has landed in start() or stop(), which will do the rest


def _start() -> None:
    global _running, _wanted
    _wanted, released = True, [name for name, light in lights.items() if light.chip._closed]
    if _running and not released:
        return
    if not _running:
        _stop()  # whatever a Ctrl-C left half started
        errors.clear()
    _saver.pause(_running)  # it must not write in the middle of an import
    try:
        from ._startup import Startup

        _running = Startup(lights, errors, _saver).run(released if _running else None) or _running
    except MemoryError:
        errors[""] = "there is too little heap to start; free some, and call start() again"
        print("backlight:", errors[""])
    finally:
        scheduler.add(_saver) if _wanted else _stop()
        for name in "_startup", "_controls":  # their work is done, so their RAM is the user's
            sys.modules.pop("backlight." + name, None)
            sys.modules["backlight"].__dict__.pop(name, None)
    main = __import__("__main__")
    old = getattr(main, "bl", 0)  # unless the user has taken that name for something else
    if lights and (old is None or (isinstance(old, Backlight) and old.chip._closed)):
        main.bl = next(iter(lights.values()))  # type: ignore[attr-defined]


def _stop() -> None:
    global _running
    _running = False
    _darken()
    _saver.stop()
    lights.clear()


def _darken() -> None:
    for name in lights:
        lights[name].chip.deinit()


def serve() -> None:
    """Have the tick answer backlightctl and connect(), so that they need not stop this program."""
    from ._serve import serve

    serve()


def help() -> None:
    from ._words import HELP

    print(HELP)


def after_boot(names: "dict[str, object]") -> None:
    files.watch()
    try:
        with open("/boot_user.py") as file:
            source = file.read()
    except OSError:
        return
    exec(source, names)
