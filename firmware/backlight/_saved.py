"""The file that carries the lights' state across a power cut, and when to write it.

It is eight hex digits of CRC-32, a space, and JSON: docs/unattended.md gives the keys.
It is written under another name and renamed, so a cut leaves the old one or the new.
"""

import json
import os
from binascii import crc32
from micropython import const
from time import sleep_ms, ticks_add, ticks_diff

from ._checks import FULL, whole
from ._guard import Guard
from ._limits import fit
from ._tick import complaints, scheduler
from .ports import files

if False:
    from ._dimmer import Dimmer
    from ._knob import Knob
    from ._types import Table

_PATH = "/backlight.state"
_VERSION = const(1)

_QUIET_MS = const(5000)
_LOOK_MS = const(1000)  # between two looks at the lights, and two tries to save a short
_FLUSH = const(1)
_SAVE = const(2)


def load() -> "tuple[dict[str, Table], str]":
    """The entries by name, and what is wrong with the file if it is damaged."""
    for path in _PATH, _PATH + ".new":  # FAT's rename removes the old file first
        try:
            with open(path, "rb") as file:
                return _parse(file.read(min(os.stat(path)[6], 8192))), ""
        except OSError:
            pass
        except (MemoryError, RuntimeError):  # a lack of heap or stack says nothing of the file
            raise
        except Exception as error:
            if path == _PATH:
                message = "%s is unreadable (%s), and is left alone; bl.save() starts a new one"
                return {}, message % (path, error)
    return {}, ""


def _checksum(data: bytes) -> bytes:
    return ("%08x " % crc32(data)).encode()


def _parse(data: bytes) -> "dict[str, Table]":
    if data[:9] != _checksum(data[9:]):
        raise ValueError("wrong checksum")
    state = json.loads(data[9:])
    if state["version"] != _VERSION:
        raise ValueError("version %r needs other firmware" % state["version"])
    entries: dict[str, Table] = state["lights"]
    for entry in entries.values():
        levels = [entry["level"], entry["last"], entry["mosfet_short"], entry.get("knob", 0)]
        for level in levels + entry["channels"] + [entry.get("shown", 0)]:
            whole("level", level, 0, FULL)
        entry["channels"] = tuple(entry["channels"])
    return entries


class SavedLight:
    """One light's part of the file."""

    def __init__(self, name: str, dimmer: "Dimmer", knob: "Knob | None", entries: "dict[str, Table]") -> None:
        self.name, self.dimmer, self.knob = name, dimmer, knob
        self._range, self._total_ma = dimmer.limits.range, dimmer.chip._total_ma  # as at every boot
        blank = {"level": 0, "last": dimmer.last, "channels": dimmer.chip._trims, "mosfet_short": 0}
        self.written: Table = dict(dict.fromkeys(("knob", "pin", "shown", "ma")), **entries.get(name, blank))
        self.heir_to: tuple[str, ...] = ()  # the entries, under earlier names, whose short it has taken over
        self._entry = dict(self.written)
        dimmer.parts.append(self)

    def close(self) -> None:
        """A knob that is shared moves on without this light."""
        self.entry()
        self.knob = None

    def entry(self) -> "Table":
        """What the file should hold now. It is the same dict each time, so that looking takes no heap."""
        dimmer, entry = self.dimmer, self._entry
        chip, fade = dimmer.chip, dimmer.fade
        level = entry["level"] = fade.kept if fade.running else fade.target
        entry["last"] = level or dimmer.last
        entry["channels"] = chip._trims
        if self.knob:
            entry["knob"] = self.knob.position
        if chip._short_pin is not None:
            entry["mosfet_short"] = int(chip._shorted)
            entry["pin"] = chip._short_pin if chip._shorted else None
        # Limits and settings last only until the next boot, which must not be brighter for it.
        shown, ma = fit(dimmer.limits.range, level), chip._total_ma
        if fade.most < FULL:
            shown, ma = min(shown, dimmer.before_reset[1]), min(ma, dimmer.before_reset[0])
        entry["shown"] = shown if level and (ma < self._total_ma or shown < fit(self._range, level)) else None
        entry["ma"] = ma if level and ma < self._total_ma else None
        return entry

    def ms_until_rested(self) -> int:
        rested_ms = ticks_diff(scheduler.now, self.dimmer.changed_at)
        return _QUIET_MS - rested_ms if -_LOOK_MS < rested_ms < _QUIET_MS else 0

    def short_is_unsaved(self) -> bool:
        chip = self.dimmer.chip
        return chip._short_pin is not None and chip._shorted != self.written["mosfet_short"]

    def is_unsaved(self) -> bool:
        return self.entry() != self.written


class Saver:
    """Writes what differs from the last write: once that light has rested for 5 s, or at once for a short."""

    def __init__(self) -> None:
        self._lights: list[SavedLight] = []
        self._guard = Guard()
        self._deadline = scheduler.time()  # of the next look
        self._asked = 0  # for the next write: _FLUSH or _SAVE
        self._trying = self._pending = self._stopped = False
        self._errand, self._write_now = files.Errand(self._try), self._write

    def keep(self, light: SavedLight) -> None:
        self._lights = [other for other in self._lights if other.name != light.name] + [light]

    def save(self) -> None:
        """Write now, with the level that each fade is going to, and set a damaged file aside."""
        for light in self._lights:
            light.dimmer.fade.kept = light.dimmer.fade.target
        self._asked, deep = _SAVE, files.is_too_deep(1200)  # pause_for() takes that much
        if deep or files.busy or files.is_other_core():
            self._hand_over()
        if self._asked and not (deep or files.busy):
            scheduler.pause_for(lambda: self._guard.run(self._write_now))

    def pause(self, keep_lights: bool) -> None:
        """Until start() adds it to the tick again."""
        self.stop()
        scheduler.remove(self)
        self._stopped, self._lights = False, self._lights if keep_lights else []

    def stop(self) -> None:
        """Write whatever is unsaved, which cannot fail. Only a short is then worth keeping the tick for."""
        self._stopped = True
        for light in self._lights:
            if light.is_unsaved():
                self._asked |= _FLUSH
                self._hand_over()
                break
        if not self._short_is_unsaved():
            scheduler.remove(self)

    def poll(self, now: int) -> None:
        urgent = self._short_is_unsaved()
        pause_ms = _LOOK_MS * self._trying if urgent else _QUIET_MS
        if self._stopped and not urgent:
            scheduler.remove(self)
        elif not 0 < ticks_diff(self._deadline, now) <= pause_ms:
            self._look(now, urgent)

    def _look(self, now: int, urgent: bool) -> None:
        wait_ms = 0 if urgent or self._asked else _LOOK_MS
        for light in self._lights:
            wait_ms = min(wait_ms, light.ms_until_rested()) if light.is_unsaved() else wait_ms
        if not wait_ms and files.is_left_alone():
            self._errand.run()
            wait_ms = self._trying * (_LOOK_MS if urgent else _QUIET_MS)
        self._deadline = ticks_add(now, wait_ms)  # type: ignore[type-var]

    def _hand_over(self) -> None:
        """The other core waits for the main one to write, unless that seems to be blocked."""
        self._pending = True
        self._errand.run()
        for _ in range(_LOOK_MS * files.is_other_core()):
            sleep_ms(int(self._pending))

    def _short_is_unsaved(self) -> bool:
        for light in self._lights:
            if light.short_is_unsaved():
                return True
        return False

    def _try(self) -> None:
        self._trying = True
        with complaints:
            self._guard.run(self._write_now)
        self._pending = False

    def _write(self) -> None:
        asked, self._asked = self._asked, 0
        stored, damage = load()
        entries = {name: dict(entry) for name, entry in stored.items()}  # those of other lights are kept
        ours = {}
        for name in [name for light in self._lights for name in light.heir_to]:
            entries.get(name, {})["mosfet_short"] = 0
        for light in self._lights:
            passing = not asked and light.ms_until_rested() and not light.short_is_unsaved()
            ours[light.name] = dict(light.written if passing else light.entry())
            entries[light.name] = {key: value for key, value in ours[light.name].items() if value is not None}
        if damage and (asked & _SAVE or any(entry["mosfet_short"] for entry in ours.values())):
            os.rename(_PATH, _PATH + ".bad")
            damage = ""
        if entries != stored and not damage:
            data = json.dumps({"version": _VERSION, "lights": entries}).encode()
            with open(_PATH + ".new", "wb") as file:
                file.write(_checksum(data) + data)
            os.rename(_PATH + ".new", _PATH)
        for light in self._lights:
            light.written, light.heir_to = ours[light.name], ()
        self._trying = False
