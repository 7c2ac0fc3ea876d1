"""Starts and stops the lights that /backlight.json describes."""

import gc
import json
import machine
import os
from micropython import const

from ._checks import FULL, ConfigError, choice, table, to_level, whole
from ._dimmer import fade_together, look_up
from ._light import Backlight
from ._limits import fit
from ._saved import SavedLight, Saver, load
from ._tick import scheduler
from .ports import TIMERS, VIRTUAL_TIMERS, open_pin, require

if False:
    from ._types import Any, Table
    from .chips import Chip

_PATH = "/backlight.json"
_VERSION = const(1)
_LIGHT_KEYS = ("name", "curve", "minimum", "maximum", "rescale", "idle", "on_fault", "retries", "on_bus_loss")


class Startup:
    def __init__(self, lights: "dict[str, Backlight]", errors: "dict[str, str]", saver: Saver) -> None:
        self.lights, self.errors, self._saver = lights, errors, saver

    def run(self, only: "list[str] | None") -> bool:
        """Whether the file could be read."""
        try:
            entries = self._read_config()
        except Exception as error:
            state = "missing" if isinstance(error, OSError) else "damaged (%r)" % error
            message = "%s is %s; run backlightctl flash" % (_PATH, state)
            self._complain("", str(error) if isinstance(error, ConfigError) else message)
            return False
        saved, damage = load()
        self._complain("", damage)
        for entry in entries:
            name = entry["name"]
            try:
                if only is None or name in only:
                    self._start_light(dict(entry), saved, entries)
            except Exception as error:
                plain = isinstance(error, (ValueError, OSError, TypeError))
                self._complain(name, str(error) if plain else repr(error))
        return True

    def _complain(self, name: str, message: str) -> None:
        if message:
            self.errors[name] = message
            print("backlight:", name + ": " + message if name else message)

    def _read_config(self) -> "list[Table]":
        """Act on the board's own keys, and return the lights'."""
        with open(_PATH) as file:
            config = json.loads(file.read())
        choice("version", config["version"], (_VERSION,))
        require(config["mcu"])
        entries = [dict(entry, name=entry["name"]) for entry in config["lights"]]
        timer = config.get("timer", True)
        if type(timer) is not bool:
            number = whole("timer", timer, 0 if TIMERS else -1, TIMERS - 1)
            if not VIRTUAL_TIMERS:  # a virtual one, which nobody can take, is better still
                scheduler.timer.choose(number)
        if config.get("watchdog_ms"):
            _arm_watchdog(config["watchdog_ms"], timer is not False)
        if timer is False:
            scheduler.use_timer(False)
        return entries

    def _start_light(self, entry: "Table", saved: "dict[str, Table]", entries: "list[Table]") -> None:
        name = entry["name"]
        if name in self.lights:
            self.lights[name].deinit()  # in case Ctrl-C cut that short
            self.errors.pop(name, None)
        at_boot = entry.pop("at_boot", "last")
        if isinstance(at_boot, str):
            at_boot = (None, 0)[choice("at_boot", at_boot, ("last", "off"))]
        else:
            at_boot = to_level("at_boot", at_boot)
        fade_ms = whole("boot_fade_ms", entry.pop("boot_fade_ms", 0), 0, 60_000, " ms")
        wiring = table("controls", entry.pop("controls", {}), "controls = {knob = 26}")
        namesakes = [other["name"] for other in entries if other.get("chip") == entry["chip"]]
        light = self.lights[name] = _make_light(entry, len(namesakes) > 1)
        try:
            if len(entries) > 1:
                gc.collect()  # so that what comes next fills the gaps that this light has left
            saved_light = SavedLight(name, light._dimmer, _add_controls(light, wiring), saved)
            _find_short(saved_light, saved, namesakes)
            if light.chip._shorted:
                light._supervisor.poll(0)
            _restore(saved_light, at_boot, fade_ms)
            self._saver.keep(saved_light)
        except BaseException:  # it must not run without its enable line, or having forgotten a short
            self.lights.pop(name).deinit()
            raise
        light._save = self._saver.save
        self._complain(name, str(light.chip._trouble or ""))


def _load(module: str) -> "Any":
    """Import a part of the package that the board file names. The other parts are never loaded."""
    return __import__("backlight." + module, None, None, ("",))


def _arm_watchdog(ms: int, by_timer: bool) -> None:
    ms = whole("watchdog_ms", ms, 2000, 8000, " ms")  # over a flash erase, and under the RP2040's limit
    if not by_timer:
        raise ConfigError("watchdog_ms: only the timer can feed it during an upload; remove timer = false")
    if scheduler.feed is int and "no_watchdog" not in os.listdir("/"):
        scheduler.keep_fed(machine.WDT(timeout=ms).feed)


def _add_controls(light: Backlight, wiring: "Table") -> "Any":
    try:
        return _load("_controls").Controls(light, **wiring).knob if wiring else None
    except Exception as error:
        raise ConfigError("controls.%s" % error)


def _find_short(light: SavedLight, entries: "dict[str, Table]", namesakes: "list[str]") -> None:
    """A short stays with the hardware. Release 0.2.0 kept no pin, so then any lost name may be ours."""
    chip: Any = light.dimmer.chip
    for name, entry in entries.items() if chip._short_pin is not None else ():
        ours = entry.get("pin", None if name in namesakes else chip._short_pin) == chip._short_pin
        if entry["mosfet_short"] and (ours or name == light.name or light.name not in entries):
            chip._latch_short()
            if ours:
                light.heir_to += (name,)


def _restore(light: SavedLight, level: "int | None", fade_ms: int) -> None:
    """Go to `level`, or else to the saved one. A knob that has moved meanwhile overrules that."""
    dimmer, chip, entry = light.dimmer, light.dimmer.chip, light.written
    dimmer.last = entry["last"] or dimmer.last
    chip._trims = entry["channels"] + chip._trims[len(entry["channels"]) :]
    chip._stale = True
    turned_to = light.knob.level_if_moved(entry["knob"]) if light.knob else None
    most = FULL
    if level is None:
        level = entry["level"] if turned_to is None else turned_to
        most, ma = entry["shown"] or FULL, entry["ma"] or chip._total_ma
        dimmer.before_reset = ma, most if most < fit(dimmer.limits.range, level) else FULL
        output = look_up(dimmer.table, most) * ma // chip._total_ma
        while most > 1 and look_up(dimmer.table, most) > output:
            most = max(most - 25, 1)
        dimmer.limits.active |= most < FULL
    fade_together((dimmer,), (level,), fade_ms, False, most if level else FULL)
    dimmer.fade.kept, dimmer.changed_at = level, scheduler.time()


def _make_light(entry: "Table", has_twin: bool) -> Backlight:
    options = {key: entry.pop(key) for key in _LIGHT_KEYS if key in entry}
    for key in "heat", "ambient":
        if key in entry:
            options[key] = _make_sensor(key, table(key, entry.pop(key), key + " = {adc = 26}"))
    chip = _make_chip(entry.pop("chip"), entry, has_twin)
    try:
        return Backlight(chip, **options)
    except BaseException:
        chip.deinit()
        raise


def _make_sensor(key: str, keys: "Table") -> object:
    try:
        adc = _load("ports.adc").Adc(whole("adc", keys.pop("adc", None), 0, 48))
        module = _load(key)
        if key == "ambient":
            return module.Ambient(adc, **keys)
        parts = {name: keys.pop(name) for name in ("r_ntc", "r_series", "beta") if name in keys}
        return module.Heat(module.Ntc(adc, **parts), **keys)
    except ConfigError as error:
        raise ConfigError("%s.%s" % (key, error))


def _make_chip(name: str, keys: "Table", has_twin: bool) -> "Chip":
    try:
        driver = getattr(_load("chips." + name.lower()), name)
    except (ImportError, AttributeError) as error:
        raise ConfigError("chip: no driver for %r (%s); run backlightctl flash" % (name, error))
    gpios = {key: whole(key, keys.pop(key), 0, 48) for key in driver._PINS if key in keys}
    i2c = "sda" in driver._PINS and _load("ports.i2c")
    if i2c:
        hz = whole("i2c_hz", keys.pop("i2c_hz", 400_000), 50_000, 400_000, " Hz")
        keys["i2c"] = i2c.opener(keys.get("i2c", 0), gpios.pop("sda"), gpios.pop("scl"), hz)
        keys["_may_be_absent"] = True  # so that a chip that is powered later still comes up
    for key, gpio in gpios.items():
        keys[key] = open_pin(key, gpio)
    chip: Chip = driver(**keys)
    if i2c and has_twin:
        chip._guard = i2c.BusGuard()
    return chip
