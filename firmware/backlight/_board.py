"""Starts and stops the lights that /backlight.json describes."""

import json
from collections import OrderedDict

import machine
from micropython import const

from ._checks import ConfigError, choice, to_level, whole
from ._engine import engine
from ._light import Backlight
from ._saved import SavedState
from ._wiring import PINS
from .ports import IS_RP2

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_PATH = "/backlight.json"
_VERSION = const(1)
_LIGHT_KEYS = ("name", "curve", "minimum", "maximum", "on_fault", "retries", "on_bus_loss")

lights: "dict[str, Backlight]" = OrderedDict()
errors: "dict[str, str]" = {}
_saved: "SavedState | None" = None
_watchdog: "Any" = None


def start() -> "dict[str, Backlight]":
    """Start the board's lights, unless they run already. What goes wrong is printed and kept in `errors`."""
    global _saved
    if _saved in engine.tasks:
        return lights
    stop()  # whatever a Ctrl-C left half started
    errors.clear()
    try:
        entries = _read_config()
    except Exception as error:
        _complain("", "%s %s" % (_PATH, _explain(error)))
        return lights
    _saved = SavedState()
    if _saved.damage:
        _complain("", _saved.damage)
    for name, entry in entries:
        try:
            _start_light(name, entry, _saved)
        except Exception as error:
            _complain(
                name, str(error) if isinstance(error, (ValueError, OSError, TypeError)) else repr(error)
            )
    engine.add(_saved)
    return lights


def stop() -> None:
    """Save what is unsaved, go dark and release the hardware. A watchdog is still fed."""
    global _saved
    try:
        if _saved:
            engine.remove(_saved)
            _saved._tick(0)
            if _saved.unsaved:
                _saved.write()
    finally:
        _saved = None
        for light in lights.values():
            light.deinit()
        lights.clear()


def _explain(error: Exception) -> str:
    if isinstance(error, OSError):
        return "is missing; run backlightctl flash"
    if isinstance(error, ConfigError):
        return "has a bad " + str(error)
    return "is damaged (%r), so no light starts; run backlightctl flash" % error


def _complain(name: str, message: str) -> None:
    errors[name] = message
    print("backlight:", name + ": " + message if name else message)


def _read_config() -> "list[tuple[str, dict[str, Any]]]":
    global _watchdog
    with open(_PATH) as file:
        config = json.loads(file.read())
    choice("version", config["version"], (_VERSION,))
    # The same GPIO numbers mean other things on another MCU.
    choice("mcu", config["mcu"], ("rp2040",) if IS_RP2 else ("esp32", "esp32s3", "esp32c3"))
    entries = [(entry["name"], entry) for entry in config["lights"]]
    timer = config.get("timer", True)
    if type(timer) is not bool:
        engine.timer_id = whole("timer", timer, -1 if IS_RP2 else 0, -1 if IS_RP2 else 3)
    if config.get("watchdog_ms") and not _watchdog:
        from ._watchdog import Watchdog

        if timer is False:
            raise ConfigError(
                "watchdog_ms: only the timer can feed it during an upload; remove timer = false"
            )
        _watchdog = Watchdog(config["watchdog_ms"])
        engine.add(_watchdog)
    if timer is False:
        engine.automatic = False
    return entries


def _start_light(name: str, entry: "dict[str, Any]", saved: SavedState) -> None:
    chip_name = entry.pop("chip", None)
    choice("chip", chip_name, tuple(PINS))
    at_boot = entry.pop("at_boot", "last")
    if type(at_boot) is str:
        at_boot = (None, 0)[choice("at_boot", at_boot, ("last", "off"))]
    else:
        at_boot = to_level("at_boot", at_boot)
    options = {key: entry.pop(key) for key in _LIGHT_KEYS if key in entry}
    for key in "heat", "ambient":
        if key in entry:
            from ._board_sensors import make_sensor

            options[key] = make_sensor(key, entry.pop(key))
    driver = getattr(__import__("backlight.chips." + chip_name.lower(), None, None, (chip_name,)), chip_name)
    if "sda" in PINS[chip_name]:
        entry["i2c"] = _bus_opener(entry)
    for key in PINS[chip_name]:
        if key in entry:
            entry[key] = _pin(key, entry[key])
    driver._may_be_absent = True  # so that a chip powered later still comes up
    try:
        chip = driver(**entry)
    finally:
        driver._may_be_absent = False
    try:
        lights[name] = Backlight(chip, **options)
    except BaseException:
        chip.deinit()
        raise
    saved.restore(lights[name], at_boot)
    if chip._trouble:
        _complain(name, chip._trouble)


def _pin(key: str, gpio: int) -> machine.Pin:
    gpio = whole(key, gpio, 0, 48)
    try:
        return machine.Pin(gpio)
    except ValueError:
        raise ConfigError("%s: this MCU has no GPIO %d" % (key, gpio))


def _bus_opener(entry: "dict[str, Any]") -> "Any":
    from .ports.bus import open_bus

    bus = entry.get("i2c", 0)
    choice("i2c", bus, (0, 1, "soft"))
    sda, scl = whole("sda", entry.pop("sda", None), 0, 48), whole("scl", entry.pop("scl", None), 0, 48)
    hz = whole("i2c_hz", entry.pop("i2c_hz", 400_000), 50_000, 400_000, " Hz")
    return lambda: open_bus(bus, sda, scl, hz)
