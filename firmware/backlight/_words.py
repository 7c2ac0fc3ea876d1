"""Text for a person, which is loaded at its first use."""

if False:
    from ._types import Table

HELP = """\
bl is the first light, and lights has them all by name.
  bl                     one line of state; bl.status() has all of it
  bl.brightness = 40     perceived percent; 0 is off
  bl.fade(80, ms=500)    also bl.pulse() and bl.blink(); bl.wait() waits for the end
  bl.step(-5)            up or down from where it is
  bl.off(); bl.on()      on() returns to the last lit brightness; also bl.toggle()
  bl.set_channel(2, 50)  string 2 at half of the light
  bl.events()            what has failed or recovered, and when
  bl.clear_faults()      restart the chip after a repair
  bl.save()              keep this level for the next boot, now
  bl.chip.info()         current, frequency and range
  backlight.stop()       all dark; backlight.start() starts again"""


def summary(status: "Table", out_of_control: bool) -> str:
    doing = "output %.3g %%" % (status["output"] * 100) if status["ready"] else "starting"
    doing = "fading to %s %%" % status["target"] if status["effect"] == "fade" else status["effect"] or doing
    parts = ["%s %%" % status["brightness"], doing]
    if out_of_control or not (status["on"] or status["effect"]):
        parts = [] if out_of_control else ["off"]
    elif status["limited_by"]:
        parts.append("limited by " + status["limited_by"])
    for fault in status["faults"]:
        parts.append(("FAULT %(kind)s on string %(string)d" if fault["string"] else "FAULT %(kind)s") % fault)
    warning = ". " + status["warning"] if status["warning"] else ""
    return "<%s %s: %s%s>" % (status["name"], status["chip"], ", ".join(parts), warning)


def no_tick(automatic: bool, timer: int) -> str:
    advice = "Look for a callback that does not return, a main thread that blocks, or interrupts left off."
    if not automatic:
        advice = "Call backlight.tick() every 10 ms."
    elif timer >= 0:
        advice = "Timer(%d) is the light's: give your program another, " % timer
        advice += "or change timer in the board file, and reset the board."
    return "No tick has come for a while, so fades and fault checks have stopped. " + advice
