"""Tells a short story again and again, with an intruder at each point of it in turn.

A point is a side of a hardware access, an I2C transfer, or a jump in the firmware's code, which is where
MicroPython runs callbacks and raises Ctrl-C. CPython's jumps stand in for its.
"""

import dis
import sys
import zlib
from collections import Counter
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count, product

from backlight_sim._paths import FIRMWARE
from backlight_sim.clock import MS
from host_tests.firmware.ordeal import MEND_MS, Ordeal

_JUMPS = frozenset(dis.hasjrel)
_FIRMWARE = str(FIRMWARE)
_VISITS = 2  # to each jump in one step, so that a loop is not tried a hundred times


def _start_up(light):
    yield light.boot
    yield lambda: light.wait(light.rig.settle_ms)


def _change(light):
    yield lambda: light.set_level(71)
    yield lambda: light.wait(20)
    yield lambda: light.fade(100, 5000)
    yield lambda: light.set_level(0.3)
    yield lambda: light.wait(50)
    yield lambda: light.off(0)
    yield lambda: light.wait(50)
    yield lambda: light.set_level(9)


def _setting(light):
    yield lambda: light.set_channel(1, 50)
    yield lambda: light.change(light.frequency_change)
    yield light.save


def _recovery(light):
    if light.has_bus:
        light.brown_out()
        yield lambda: light.wait(200)
        light.cut_bus("held")
        yield lambda: light.set_level(4)
    light.fault(1 if light.rig.chip == "MAP3622" else 0, 0)
    yield lambda: light.wait(20)
    light.repair()
    yield light.clear_faults


def _stop(light):
    yield lambda: light.restart(0)


STORIES = {
    "start-up": _start_up,
    "change": _change,
    "setting": _setting,
    "recovery": _recovery,
    "stop": _stop,
}


def _ctrl_c(light):
    light.witness.ticks_back_ns = light.now + 80 * MS  # it may have ended a tick
    raise KeyboardInterrupt


def _fault(light):
    """A fault that moves the fault pin, if there is one."""
    light.fault(1, 0)


def _rival(command):
    """A user's own timer, which commands the light."""

    def intrude(light):
        light.bench.load("micropython").schedule(lambda _: command(light), None)
        light.bench.run(0)

    return intrude


def _bus_errors(errors, at_byte):
    return lambda light: light.bus_errors(errors, 0, at_byte)


INTRUDERS = {
    "ctrl-c": _ctrl_c,
    "tick": lambda light: light.bench.fire_timers(),
    "fault": _fault,
    "rival off": _rival(lambda light: light.bl.off()),
    "rival set_channel": _rival(lambda light: light.channels and light.bl.set_channel(1, 0)),
    "rival setting": _rival(lambda light: light.changes and setattr(light.bl.chip, *light.changes[0])),
    "rival clear_faults": _rival(lambda light: light.bl.clear_faults()),
    "rival save": _rival(lambda light: light.bl.save()),
    "one error": _bus_errors(1, 0),
    "one torn": _bus_errors(1, 2),
    "outage": _bus_errors(4, 0),
    "torn outage": _bus_errors(4, 5),
}
BUS_INTRUDERS = tuple(INTRUDERS)[-4:]
RIVALS = tuple(name for name in INTRUDERS if name.startswith("rival"))


class _Telling:
    """One run of a story. The intruder comes at point number `at`; None only counts the points."""

    def __init__(self, wiring, mcu, story, intruder, where, at):
        self.story, self.intruder, self.where, self.at = story, intruder, where, at
        self.points = 0
        self.place = None
        self.light = light = Ordeal(wiring, mcu)
        light.save_level(25)
        if story != "start-up":
            light.boot().wait(light.rig.settle_ms + 150 * (story == "recovery"))

    def tell(self):
        light = self.light
        for step in STORIES[self.story](light):
            old, came = light.target, self.place
            try:
                with self._watching():
                    step()
            except KeyboardInterrupt:
                self._carry_on(old)
            if self.intruder in RIVALS and self.place != came:
                light.wait(12)  # a command that found the chip busy waits for the next tick
                light.adopt(light.target, 0)
                assert self.intruder != "rival set_channel" or light.channels[:1] in ([], [0])
        if self.intruder == "fault" or self.story == "recovery":
            light.recover()
        else:  # with no help from the user
            light.wait(light.rig.settle_ms + (3 if self.intruder in BUS_INTRUDERS else 0.5) * MEND_MS)
            light.check_settled()

    def _carry_on(self, old):
        light = self.light
        if self.story in ("start-up", "stop"):
            light.start()
        else:
            light.adopt(old, light.target)

    def _point(self, place):
        # Callbacks do not nest, so only Ctrl-C and the hardware can intrude on one.
        if self.intruder in ("tick", *RIVALS) and self.light.bench._cpu._in_callback:
            return
        self.points += 1
        if self.points - 1 == self.at:
            self.place = place
            sys.settrace(None)
            INTRUDERS[self.intruder](self.light)

    @contextmanager
    def _watching(self):
        self.visits = Counter()
        tracer = sys.gettrace()
        if self.place is None and self.where == "jump":
            sys.settrace(_jump_tracer(self._jump))
        elif self.place is None:
            self.light.bench.on_access = self._access
        try:
            yield
        finally:
            sys.settrace(tracer)
            self.light.bench.on_access = None

    def _access(self, name, when):
        if self.where == "transfer":
            wanted = name.startswith("I2C.") and when == "before"
        else:
            wanted = when == "after" or self.intruder == "ctrl-c"  # callbacks run as an access ends
        # A DAC opens only once. No jump lies between opening it and keeping it, so no Ctrl-C lands there.
        if wanted and (name, when) != ("DAC", "after"):
            self._point(f"{when} {name}")

    def _jump(self, frame):
        if self.intruder in RIVALS and frame.f_code.co_name == "<module>":
            return  # `if TYPE_CHECKING`, which MicroPython's compiler removes
        site = frame.f_code, frame.f_lasti
        self.visits[site] += 1
        if self.visits[site] <= _VISITS:
            self._point(f"{frame.f_code.co_filename}:{frame.f_lineno}")


def _jump_tracer(landed, function=None):
    """A trace function that calls `landed(frame)` after each jump in the firmware, or in `function`."""

    def trace_call(frame, _event, _arg):
        if not frame.f_code.co_filename.startswith(_FIRMWARE) or function not in (None, frame.f_code.co_name):
            return None
        frame.f_trace_opcodes, frame.f_trace_lines = True, False
        code, jumped = frame.f_code.co_code, False

        def trace(frame, event, _arg):
            nonlocal jumped
            if event == "opcode":
                if jumped:
                    landed(frame)
                jumped = code[frame.f_lasti] in _JUMPS
            return trace

        return trace

    return trace_call


def _at_jump(function, index, command, intrude):
    """Run `command`, and `intrude` at jump number `index` of `function`. False if there were not so many."""
    jumps = count()

    def landed(_frame):
        if next(jumps) == index:
            intrude()

    tracer = sys.gettrace()
    sys.settrace(_jump_tracer(landed, function))
    try:
        with suppress(KeyboardInterrupt):
            command()
    finally:
        sys.settrace(tracer)
    return next(jumps) > index


def at_each_jump(prepare, function, intrude, check):
    """For each jump of the firmware's `function`: run `prepare()`'s command, intrude there, and check."""
    for index in count():
        light, command = prepare()
        if not _at_jump(function, index, command, partial(intrude, light)):
            assert index, f"{function} was not reached"
            return
        check(light)


def cases(wiring, where):
    """The (story, intruder) pairs that make sense at one kind of point."""
    if where == "transfer":
        return list(product(STORIES, BUS_INTRUDERS)) if wiring.startswith("max20446b") else []
    # While start() or stop() runs there is no light for a rival to command.
    return [
        *product(STORIES, ("ctrl-c", "tick", "fault")),
        *product(("change", "setting", "recovery"), RIVALS),
    ]


def interrupt(wiring, mcu, story, intruder, where, stride=1):
    """Try every `stride`th point, and return how many that was. `where` is access, transfer or jump."""
    quiet = _Telling(wiring, mcu, story, intruder, where, None)
    quiet.tell()
    points = range(zlib.crc32(f"{mcu} {story} {intruder}".encode()) % stride, quiet.points, stride)
    for at in points:
        telling = _Telling(wiring, mcu, story, intruder, where, at)
        try:
            telling.tell()
        except Exception as error:
            error.add_note(f"{wiring} on {mcu}: {intruder} in {story}, at point {at}, {telling.place}")
            raise
    return len(points)
