"""Keeps one chip at the level that is wanted: through the fade, the limits and the curve.

A command replaces `fade`, which is the whole wish. A step then brings the chip to where that says.
This is the hot path: docs/architecture.md says what is slow in MicroPython.
"""

from micropython import const, stack_use
from time import sleep_ms, sleep_us, ticks_diff

from ._checks import FULL
from ._fades import Clock, Fade
from ._faults import STOPPING
from ._limits import Limits, fit
from ._tick import scheduler
from .chips import BUSY, DONE, LOST, OFF, PAUSE, STARTING, WAKE, Chip
from .ports import STACK

if False:
    from ._types import Borrower, Callable, Curve, Part, Sequence

_FIRST_ON = const(2500)  # what on() gives when the light has never been lit
_TWO_TICKS_MS = const(20)


class Dimmer:
    def __init__(self, chip: Chip, curve: "Curve", limits: Limits) -> None:
        self.chip, self.limits, self._curve = chip, limits, curve
        self.fade = self._still = Fade((), None, 0, 0, 0)  # reused, so that setting a level takes no heap
        self.last = _FIRST_ON  # the lit level before this one
        self.changed_at = scheduler.now  # of the last change to what is kept across a reset
        self.progress = BUSY  # of the last step
        self.before_reset = 0, FULL  # the total current then, and the ceiling at that current
        self.faults = 0  # as the supervisor last found them
        self.borrower: Borrower | None = None
        self.chore: Callable[[], None] | None = None  # for the next step to do first
        self.parts: list[Part] = []  # to close when the light is released
        self._changed = False
        self.table = [0]
        self._output = self._shown = 0
        self._trims, self._total_ma = chip._trims, chip._total_ma
        self._run, self._drive, self._step_now = chip._guard.run, chip._drive, self._step
        self.go, self.touch, self.tick = self.go, self.touch, self.tick  # type: ignore[method-assign]

    def level(self) -> int:
        fade = self.fade
        return fade.level if fade.running else fade.target

    def is_on(self) -> bool:
        fade = self.fade
        return not self.chip._closed and (fade.target > 0 or (fade.running and fade.is_effect))

    def is_due(self) -> bool:
        return self._changed or self.progress > DONE

    def is_ready(self) -> bool:
        """Whether a fade can start. A step that is still to come is no obstacle if the chip runs."""
        return not (self.progress > DONE or self.borrower or (self._changed and not self._output))

    def go(self, level: int, fade: "Fade | None" = None) -> None:
        """Come to rest at `level`: by way of `fade`, or at once, and then off is dark when this returns."""
        if self.chip._closed or self.borrower is not None:
            self.chip._require_open()
            self.borrower.end()  # type: ignore[union-attr]
        old = self.fade.target
        if level != old:
            self.changed_at = scheduler.now
            self.last = old or self.last
        if fade is None:
            fade = self._still
        fade.target = level
        self.fade = fade
        self.touch()
        if self.limits.active and (level != old or fade is not self._still):
            self.activity()  # only now, or a step could show the old level in full
        if self._changed or self.progress or fade.running:
            self._finish()

    def touch(self) -> None:
        """Mark the light as changed, and take a step unless one is under way."""
        self._changed = True
        try:
            if not scheduler.guard.holder or self._has_room():
                self._run(self._step_now)
        except RuntimeError:  # out of stack, and the next tick starts from fewer calls
            pass

    def show(self) -> None:
        """Something other than the level has changed."""
        self.touch()
        self._finish()
        scheduler.check_timer()

    def activity(self) -> None:
        if self.limits.leave_idle(scheduler.time()):
            self.show()

    def lend(self, borrower: "Borrower | None") -> None:
        """A fade stands still meanwhile."""
        self.limits.active = True
        self.borrower, fade = borrower, self.fade
        if borrower and fade.running and fade.clock.began is not None:
            fade.clock = Clock(ticks_diff(scheduler.now, fade.clock.began))
            fade.clock.dimmers = (self,)

    def tick(self, now: int) -> bool:
        fade = self.fade
        if fade.running:
            if fade.clock.began is None:
                fade.clock.start(now)
        elif not (self._changed or self.progress > DONE or self.limits.moving):
            return False
        self._run(self._step_now)
        return True

    def given(self, level: int) -> int:
        """What the limits make of `level`."""
        level, most = self.limits.apply(level), self.fade.most
        return level if level < most else most

    def set_range(self, minimum: float, maximum: float, rescale: bool) -> None:
        fade, old, shown = self.fade, self.limits.range, self.given(self._shown)
        fade.least, kept = min(fade.least, self.given(fade.level)), fade.kept if fade.running else fade.target
        self.limits.set_range(minimum, maximum, rescale)
        if self.given(self._shown) > shown:  # the chip may be out of reach, and so go on showing that
            self._shown = self.lowest_like(self._shown, 1, shown)
        if kept and fit(old, kept) != fit(self.limits.range, kept):
            self.changed_at = scheduler.now

    def lowest_like(self, level: int, floor: int = 1, given: int = 0) -> int:
        """How far `level` can come down towards `floor` and still give its light, or else `given`."""
        given = given or self.given(level)
        while given and level - floor > 1:
            middle = (level + floor) // 2
            if self.given(middle) >= given:
                level = middle
            else:
                floor = middle
        return level

    def showing(self) -> int:
        """The level that the LEDs show, in which dark counts."""
        level = min(self._shown, self.limits.idle_cap)
        if self.faults & STOPPING or not self.given(level):
            return 0
        return self.lowest_like(level) if self.given(level) == self.fade.most < FULL else level

    def start_towards(self, level: int) -> int:
        """Where a fade to `level` should start, so that the light moves at once from what is showing.

        Upwards only the minimum is skipped, as any other limit may lift and leave the light too bright.
        """
        start = self.showing()
        minimum, _, rescale = self.limits.range
        if level < start:
            return self.lowest_like(start, level) if self.limits.active else start
        return start if rescale else max(start, min(minimum, level))

    def _has_room(self) -> bool:
        """A command from inside a tick may be too deep for a step. The light's own turn then takes that."""
        need = self.chip._STACK if self.is_on() and self.limits.enabled else self.chip._STACK - 1000
        return stack_use() + need < STACK or self.chip._closed or not scheduler.guard.is_mine()

    def _finish(self) -> None:
        """Take up what has landed meanwhile, and a last pulse that would freeze if the MCU now slept."""
        while self._changed or (self.progress > DONE and not (self.is_on() or self.fade.running)):
            if not self._changed:
                sleep_us(1000)
            try:
                if not (self._has_room() and self._run(self._step_now)):
                    if self.chip._guard.is_mine() or scheduler.guard.is_mine():  # a tick waits for no thread
                        break
                    sleep_ms(1)
            except RuntimeError:
                break
        if self.is_due() or self.fade.running or self.limits.moving:
            scheduler.wake()

    def _step(self) -> None:
        unsure = self.progress
        self.progress = BUSY
        self._changed = False
        if unsure or self.chore is not None or self.chip._stale:
            unsure = self._follow_chip()
            if not unsure:
                return
        fade = self.fade
        passing = fade.running and fade.advance(scheduler.now)
        level = fade.level if passing else fade.target
        if level and not self.limits.active:
            output = look_up(self.table, level)
        else:
            level = self._follow_limits(fade, level)
            output = self._limited(fade, level)
            if self._changed and output > OFF:  # a new wish may have lifted a limit of the old one
                return
            passing = passing or self.limits.moving
        if unsure or not passing or output != self._output:
            self._output = output
            unsure = self._drive(output, passing)
            if unsure:
                return self._fall_short(unsure, fade, level)
        self._shown = level
        self.progress = DONE

    def _fall_short(self, progress: int, fade: Fade, level: int) -> None:
        if progress != LOST or not self.chip._actual():
            self._shown = level if progress == BUSY else 0
        if progress == STARTING and fade.is_effect:
            fade.clock.began = None  # each part of an effect is to be seen whole
        self.progress = progress

    def _follow_limits(self, fade: Fade, level: int) -> int:
        """Whatever has hidden a fade down, it does not come back above both that and its target."""
        if self.limits.moving:
            self.limits.glide(scheduler.now, level, fade.running)
        if level <= fade.target or fade.is_effect:
            return level
        if self.faults & STOPPING or not self.limits.most():
            fade.running, level = False, fade.target
        elif self.given(level) > fade.least:
            level = self.lowest_like(level, fade.target or 1, fade.least)
            level = fade.lower_to(level if self.given(level) == fade.least else fade.target)
        fade.least = self.given(level)
        return level

    def _limited(self, fade: Fade, level: int) -> int:
        """A level, limited and curved, in the chip's units."""
        if self.borrower is not None:
            return self.borrower.output(look_up(self.table, self.limits.most()))
        level = self.given(level)
        if level:
            return look_up(self.table, level)
        if not (fade.running and self.is_on() and self.limits.most()):
            return OFF
        return PAUSE if fade.has_pauses else WAKE

    def _follow_chip(self) -> int:
        """Find what has changed in the chip. Returns BUSY, or DONE if it has been released."""
        chip, chore = self.chip, self.chore
        chip._prepare()
        if chip._released:
            self.fade.running = False
            for part in self.parts:
                part.close()
            scheduler.remove(self)
            self.progress = DONE
            return DONE
        if self.table[0] != chip._floor or self.table[-1] != chip._full:
            self.table = _tabulate(self._curve, chip._floor, chip._full, chip._grain)
        if self._total_ma != chip._total_ma:
            if chip._total_ma <= self.before_reset[0]:
                self.fade.most = max(self.fade.most, self.before_reset[1])
            self._total_ma, self.changed_at = chip._total_ma, scheduler.now
        if self._trims != chip._trims:
            self._trims, self.changed_at = chip._trims, scheduler.now
            self.limits.leave_idle(scheduler.time())
        if chore is not None:
            self.chore = None
            chore()
        return BUSY


def fade_together(
    dimmers: "Sequence[Dimmer]", levels: "Sequence[int]", ms: int, wakes: bool = False, most: int = FULL
) -> None:
    """Fade each to its level on one clock, which starts when every chip can give light.

    Asking for what is already under way, or done, changes nothing, unless it `wakes` an idle light.
    `most` is their ceiling from now on; with 0, each keeps its own.
    """
    moves = [(dimmer, level) for dimmer, level in zip(dimmers, levels) if not dimmer.chip._closed]
    if dimmers and not moves:
        dimmers[0].chip._require_open()
    if all(_is_granted(dimmer, level, ms, wakes) for dimmer, level in moves):
        for dimmer, _ in moves if wakes else ():
            dimmer.activity()
        return
    clock, gradual = Clock(), ms or len(moves) > 1
    now = scheduler.time()
    if ticks_diff(now, scheduler.now) < _TWO_TICKS_MS and any(dimmer.fade.running for dimmer, _ in moves):
        now = scheduler.now  # which is the time of what is showing
    try:
        for dimmer, level in moves:
            fade = Fade((level, ms), clock if gradual else None, dimmer.start_towards(level), level, ms)
            fade.most = most if most and not (wakes and level == dimmer.fade.target) else dimmer.fade.most
            fade.least = dimmer.given(dimmer.showing())
            if not fade.least:
                fade.level = fade.kept = 0  # dark until the clock starts, even if it starts from a minimum
            dimmer.go(level, fade)
    finally:
        clock.dimmers = dimmers
    if gradual and clock.began is None:
        clock.start(now)


def _is_granted(dimmer: Dimmer, level: int, ms: int, wakes: bool) -> bool:
    fade = dimmer.fade
    if fade.running:
        return fade.request == (level, ms) and (wakes or fade.most == FULL)
    held_back = dimmer.limits.idle_cap < FULL if wakes else fade.most < FULL
    return fade.target == level and not (held_back or dimmer.borrower)


def _tabulate(curve: "Curve", floor: int, full: int, grain: int) -> "list[int]":
    """A chip's output at each whole percent, every one at least a hardware step above the last."""
    outputs = [full] * 101
    least = floor
    for percent in range(100):
        output = max(floor + int((full - floor) * curve(percent) + 0.5), least)
        outputs[percent], least = min(output, full), output + grain
    return outputs


def look_up(outputs: "list[int]", level: int) -> int:
    part = level % 100
    if not part:
        return level and outputs[level // 100]
    if level == 1:
        return outputs[0]
    level //= 100
    return outputs[level] + (outputs[level + 1] - outputs[level]) * part // 100


def cie(percent: int) -> float:
    """CIE 1931: from lightness to luminance."""
    root = (percent + 16) / 116
    return root * root * root if percent > 8 else percent / 903.3
