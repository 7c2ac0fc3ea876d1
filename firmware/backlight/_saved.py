"""The file that carries the lights' levels across a power cut.

It is eight hex digits of CRC-32, a space, and JSON, with levels in hundredths of a percent:
{"version": 1, "lights": {name: {"level", "last", "channels", "mosfet_short"}}}.
It is written under another name and renamed, so a cut leaves the old one or the new.
"""

import json
from time import ticks_diff, ticks_ms

from micropython import const

from ._checks import whole
from ._engine import Saver, engine

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from ._light import Backlight

_START_UP_ONLY = True
_PATH = "/backlight.state"
_VERSION = const(1)


def load() -> "tuple[dict[str, Any], str]":
    """The entries by name, and what is wrong with the file if it is damaged."""
    for path in _PATH, _PATH + ".new":  # FAT's rename removes the old file first
        try:
            with open(path, "rb") as file:
                return _parse(file.read(8192)), ""
        except OSError:
            pass
        except Exception as error:
            if path == _PATH:
                return {}, "%s is unreadable (%s), and is left alone; bl.save() starts a new one" % (
                    path,
                    error,
                )
    return {}, ""


def _checksum(data: bytes) -> bytes:
    from binascii import crc32

    return ("%08x " % crc32(data)).encode()


def _parse(data: bytes) -> "Any":
    if data[:9] != _checksum(data[9:]):
        raise ValueError("wrong checksum")
    state = json.loads(data[9:])
    if state["version"] != _VERSION:
        raise ValueError("version %r needs other firmware" % state["version"])
    for entry in state["lights"].values():
        for level in [entry["level"], entry["last"], entry["mosfet_short"]] + entry["channels"]:
            whole("level", level, 0, 10000)
    return state["lights"]


def restore(light: "Backlight", entries: "dict[str, Any]") -> int:
    """Put back all but the level, and return that."""
    chip = light.chip
    entry = entries.get(light.name)
    # A light with no entry may have been renamed, so any saved short could be its own.
    suspects = [entry] if entry else entries.values()
    if hasattr(chip, "_cut") and any(suspect["mosfet_short"] for suspect in suspects):
        chip._cut()
        chip._alarm()
    if not entry:
        return 0
    light._dimmer.last = entry["last"] or light._dimmer.last
    chip._trim(tuple(entry["channels"][: len(chip._trims)]) + chip._trims[len(entry["channels"]) :])
    return entry["level"]  # type: ignore[no-any-return]


def save(saver: Saver, asked: bool, began: "Any") -> None:
    try:
        saver.unsaved = False
        _write(saver.lights, asked)
    except KeyboardInterrupt:
        saver.unsaved = True
        raise
    finally:
        for task in engine.tasks:
            fade = getattr(task, "fade", None)
            if fade:
                fade.delay(ticks_diff(ticks_ms(), began))


def _write(lights: "list[Backlight]", asked: bool) -> None:
    import os

    stored, damage = load()
    if damage:
        if not asked:
            return
        os.rename(_PATH, _PATH + ".bad")
    entries = dict(stored)  # a light that did not start keeps its entry
    for light in lights:
        dimmer = light._dimmer
        if not light.chip._closed or light.chip._shorted:
            entries[light.name] = {
                "level": dimmer.target,
                "last": dimmer.target or dimmer.last,
                "channels": list(light.chip._trims),
                "mosfet_short": int(light.chip._shorted),
            }
    if entries != stored:
        data = json.dumps({"version": _VERSION, "lights": entries}).encode()
        with open(_PATH + ".new", "wb") as file:
            file.write(_checksum(data) + data)
        os.rename(_PATH + ".new", _PATH)
