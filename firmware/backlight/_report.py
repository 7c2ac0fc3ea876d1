"""A light's state in words and data. Imported on first use, to keep it out of boot time and RAM."""

from micropython import const

from ._checks import to_percent
from ._faults import BUS_ERROR, LATCHING, bits_of, describe

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from ._light import Backlight

# The chip gives no light while it reports one of these.
# Names, not bits: a loop at import would let a callback in while this module is half made.
_STOPPING = "short_to_ground thermal_shutdown mosfet_short boost_undervoltage iref_out_of_range"

HELP = """\
bl is the first light, and lights has them all by name.
  bl                     one line of state; bl.status() has all of it
  bl.brightness = 40     perceived percent; 0 is off
  bl.fade(80, ms=500)    also bl.pulse() and bl.blink()
  bl.off(); bl.on()      on() returns to the last lit brightness
  bl.set_channel(2, 50)  string 2 at half of the light
  bl.events()            what has failed or recovered, and when
  bl.clear_faults()      restart the chip after a repair
  bl.save()              keep this level for the next boot, now
  bl.chip.info()         current, frequency and range
  backlight.stop()       all dark; backlight.start() starts again"""


def status(light: "Backlight") -> "dict[str, Any]":
    dimmer = light._dimmer
    chip = light.chip
    supervisor = dimmer.supervisor
    level = dimmer.level
    stopping = supervisor.faults & bits_of(_STOPPING)
    cause = supervisor.blocking() or stopping or supervisor.faults & BUS_ERROR
    limited_by = dimmer.limits.reason(level) if dimmer.limits else None
    if cause and level:
        limited_by = describe(cause)[0]["kind"]
    return {
        "name": light.name,
        "chip": chip.NAME,
        "on": bool(level or dimmer.target),
        "brightness": to_percent(level),
        "target": to_percent(dimmer.target),
        "output": 0.0 if stopping else chip.output,
        "limited_by": limited_by,
        "faults": describe(supervisor.faults, LATCHING & ~supervisor.retry_on | supervisor.stopped),
        "channels": [to_percent(trim) for trim in chip._trims],
        "effect": dimmer.fade.name if dimmer.fade else None,
        "ready": dimmer.shown == level,
    }


def summary(light: "Backlight") -> str:
    state = status(light)
    parts = ["%s %%" % state["brightness"] if state["on"] else "off"]
    if state["effect"]:
        parts.append("fading to %s %%" % state["target"] if state["effect"] == "fade" else state["effect"])
    elif state["on"]:
        parts.append("output %.3g %%" % (state["output"] * 100) if state["ready"] else "starting")
    if state["limited_by"]:
        parts.append("limited by " + state["limited_by"])
    for fault in state["faults"]:
        parts.append(
            "FAULT " + fault["kind"] + (" on string %d" % fault["string"] if fault["string"] else "")
        )
    return "<%s %s: %s>" % (light.name, state["chip"], ", ".join(parts))
