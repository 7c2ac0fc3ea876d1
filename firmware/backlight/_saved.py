"""The lights' levels across a power cut.

The file is eight hex digits of CRC-32, a space, and JSON:
{"version": 1, "lights": {name: {"level", "last", "channels", "mosfet_short"}}}, in hundredths of a percent.
It is written under another name and renamed, so a cut leaves the old one or the new.
"""

import json
import os
from binascii import crc32
from time import ticks_diff, ticks_ms

from micropython import const

from ._checks import whole
from ._engine import engine
from ._faults import MOSFET_SHORT

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from ._light import Backlight

_PATH = "/backlight.state"
_VERSION = const(1)
_QUIET_MS = const(5000)


def _load(path: str) -> "dict[str, Any]":
    with open(path, "rb") as file:
        data = file.read(16384)
    if int(data[:8].decode(), 16) != crc32(data[9:]):
        raise ValueError("wrong checksum")
    state = json.loads(data[9:])
    if state["version"] != _VERSION:
        raise ValueError("version %r needs other firmware" % state["version"])
    for entry in state["lights"].values():
        for level in [entry["level"], entry["last"], entry["mosfet_short"]] + entry["channels"]:
            whole("level", level, 0, 10000)
    return state["lights"]  # type: ignore[no-any-return]


class SavedState:
    def __init__(self) -> None:
        self.lights: tuple[Backlight, ...] = ()
        self.stored: dict[str, Any] = {}  # keeps the entries of lights that did not start
        self.damage = ""
        self.unsaved = False
        self.touched_at = 0
        try:
            self.stored = _load(_PATH)
        except OSError:
            try:  # FAT's rename removes the old file first
                self.stored = _load(_PATH + ".new")
            except Exception:
                pass
        except Exception as error:
            self.damage = "%s is unreadable (%s), and is left alone; bl.save() starts a new one" % (
                _PATH,
                error,
            )

    def restore(self, light: "Backlight", at_boot: "Any") -> None:
        """`at_boot` is a level, or None for the last one."""
        dimmer = light._dimmer
        entry = self.stored.get(light.name)
        level = at_boot or 0
        if entry:
            dimmer.last = entry["last"] or dimmer.last
            trims = light.chip._trims
            light.chip._trim(tuple(entry["channels"][: len(trims)]) + trims[len(entry["channels"]) :])
            if entry["mosfet_short"]:
                light.chip._cut()
                dimmer.poll(ticks_ms())
            if at_boot is None:
                level = entry["level"]
        dimmer.go(level, None)
        dimmer.touched = False
        light._saved = self
        self.lights += (light,)

    def _tick(self, now: int) -> bool:
        for light in self.lights:
            if light._dimmer.touched:
                light._dimmer.touched = False
                self.touched_at = now
                self.unsaved = not self.damage
                if light._dimmer.supervisor.stopped & MOSFET_SHORT and self.unsaved:
                    self.write()  # or the next boot would close the supply switch unasked
        if self.unsaved and ticks_diff(now, self.touched_at) >= _QUIET_MS and self.at_rest():
            self.write()
        return False

    def at_rest(self) -> bool:
        for light in self.lights:  # not all(): a generator would allocate
            if light._dimmer.fade or light._dimmer.shown < 0 or light.chip._busy:
                return False
        return True

    def save(self) -> None:
        if self.damage:
            os.rename(_PATH, _PATH + ".bad")
            self.damage = ""
        self.write()

    def write(self) -> None:
        self.unsaved = False
        lights = dict(self.stored)
        for light in self.lights:
            dimmer = light._dimmer
            if not light.chip._closed:
                lights[light.name] = {
                    "level": dimmer.target,
                    "last": dimmer.target or dimmer.last,
                    "channels": list(light.chip._trims),
                    "mosfet_short": int(dimmer.supervisor.stopped & MOSFET_SHORT > 0),
                }
        if lights != self.stored:
            engine.stall(self.store, lights)

    def store(self, lights: "dict[str, Any]") -> None:
        data = json.dumps({"version": _VERSION, "lights": lights}).encode()
        with open(_PATH + ".new", "wb") as file:
            file.write(("%08x " % crc32(data)).encode() + data)
        os.rename(_PATH + ".new", _PATH)
        self.stored = lights
