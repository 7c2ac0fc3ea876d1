"""One driver for each chip, and here the contract that they all keep.

A driver knows its datasheet, and nothing of curves, fades or files. It counts light in its own whole
units, from `_floor` to `_full`, where `_grain` is one hardware step (0 if there are too few to go round).
It works by itself, or under one owner. Its commands record a wish, set `_stale` and call `_on_change()`.
The owner may use the names below, and calls the methods only inside `_guard`:

    _on_change, _on_alarm    the owner sets these; an alarm says that the faults may have changed
    _stale                   something has changed, so it needs _prepare() and _drive()
    _prepare()               carry out new settings, new trims or deinit()
    _drive(output, passing)  take a step towards `output`, and return DONE, BUSY, STARTING or LOST;
                             `passing` says that another output will follow within moments
    _sense()                 read the faults, as bits; `_mended` then names an event, if there was one
    _clearing, _clear(bits)  the user has asked to clear the faults; restart for those and for `bits`
    _on_bus_loss(policy)     accept or refuse an `on_bus_loss` setting
    _hazard()                a light that the driver cannot stop, in words, or None
    _trims, _channels        each channel's share as the user set it; how many are in use
    _total_ma                the current of all strings at full light
    _shorted, _latch_short() a shorted MOSFET is known; take one as known from an earlier boot
    _short_pin               the GPIO by which such a short is known again, or None if there can be none
    _closed, _released       deinit() has been called; and carried out
    _trouble                 why the chip is out of reach, or None
    _STACK                   the most bytes of stack that a step takes on an RP2040; to dark, 1000 fewer
    _PINS, _pins             each pin key's role, from which boot.py is written; the pins that are wired

The host's tools may also use `_addresses`, `_fault_pin`, `_trim`, `_pwmd` and `_bucks`.
"""

from machine import Pin
from micropython import const
from time import sleep_us, ticks_diff, ticks_us

from .._checks import FULL, ChipError, ConfigError, number, to_level, whole
from .._faults import OF_A_CHIP, describe
from .._guard import Guard
from ..ports import Watch

if False:
    from .._types import Any, Callable, Self, T, Table

# The outputs that give no light.
OFF = const(0)
PAUSE = const(-1)  # dark, with the chip kept running if it can be
WAKE = const(-2)  # running, and as dark as the chip can then be

DONE = const(0)  # the hardware is there; for OFF, it needs no more help from the MCU
BUSY = const(1)
STARTING = const(2)  # as BUSY, and the chip cannot give light yet
LOST = const(-1)  # the chip is out of reach, and shows what it did

_BLOCK_US = const(2500)  # sleeping through less than this shows less than waiting for the next tick
_store = object.__setattr__  # ours has a jump, at which a callback's change could land and be lost


class Wait:
    """A datasheet delay that does not hold up the tick."""

    def __init__(self) -> None:
        self.start(0)

    def start(self, us: int) -> None:
        self.began, self.us = ticks_us(), us

    def running(self, block_us: int = _BLOCK_US) -> bool:
        """Whether it is still running, after sleeping through the rest if that is at most `block_us`."""
        if self.us:
            left = self.us - ticks_diff(ticks_us(), self.began)
            if 0 < left <= self.us:
                if left > block_us:
                    return True
                sleep_us(left)
            self.us = 0
        return False


def drive_low(pin: "Pin | None") -> "Pin | None":
    if pin:
        pin.init(Pin.OUT, value=0)
    return pin


class Chip:
    """Storing on a driver is slow, because of __setattr__. What changes at each step lives on its parts."""

    NAME = ""
    _PINS: "dict[str, str]" = {}
    _LIVE: "tuple[str, ...]" = ()  # the settings that can change at run time
    _NO_CHANNELS = ""  # what it would take to dim the strings apart
    _STACK = 3000
    _short_pin: "int | None" = None

    # Each driver supplies these methods.
    _check: "Callable[..., None]"  # raise ConfigError for a bad setting in this table, and touch nothing
    _configure: "Callable[..., None]"  # set the hardware and the units from the settings, while dark
    _drive: "Callable[..., int]"
    _actual: "Callable[..., float]"  # the output that the hardware has been given
    _restart: "Callable[..., None]"  # in the way that these faults need
    _facts: "Callable[..., Table]"  # what info() adds to the settings

    def __init__(self, settings: "Table", needs: "tuple[str, ...]", **pins: "Pin | None") -> None:
        self._pins = {name: pin for name, pin in pins.items() if pin is not None}
        for name, pin in pins.items():
            if (pin is not None or name in needs) and not hasattr(pin, "irq"):
                raise ConfigError("%s: the %s needs a pin here, not %r" % (name, self.NAME, pin))
        self._check(settings)
        self._settings = self._wanted = settings  # as the hardware has them, and as the user does
        self._guard = Guard()
        self._on_change: Callable[[], None] = self._work_alone
        self._on_alarm: Callable[[], None] | None = None
        self._floor = self._full = self._grain = 1
        self._trims: tuple[int, ...] = ()
        self._trimmed_to: tuple[int, ...] | None = None
        self._channels = self._total_ma = 0
        self._parts: tuple[Any, ...] = ()
        self._fault_pin: Pin | None = None
        self._watch: Watch | None = None
        self._trouble: Exception | None = None
        self._mended = ""
        self._wait = Wait()
        self._share: float = 0  # what `output` was set to
        self._closed = self._released = self._prepared = self._shorted = self._clearing = self._stale = False
        self._follow_now = self._follow_share

    def __getattr__(self, key: str) -> "Any":
        if key.startswith("_") or key not in self._wanted:
            raise AttributeError(key)
        return self._wanted[key]

    def __setattr__(self, key: str, value: object) -> None:
        """A misspelt setting must not pass for a new attribute."""
        if key.startswith("_") or key == "output":
            _store(self, key, value)
        else:
            self._set(key, value)

    @property
    def output(self) -> float:
        """The share of full light, from 0 to 1."""
        return self._actual() / self._full

    @output.setter
    def output(self, share: float) -> None:
        self._require_open()
        if self._on_alarm:
            raise ConfigError("output: a Backlight drives this chip; set its brightness")
        old, self._share = self._share, number("output", share, 0, 1)
        self._carry_out("_share", min(old, share))

    def set_channel(self, channel: int, percent: float) -> None:
        """Run one string or channel at `percent` of the light."""
        self._require_open()
        if not self._channels:
            message = "channel: this %s cannot dim its strings apart%s"
            raise ConfigError(message % (self.NAME, self._NO_CHANNELS))
        channel, trim = whole("channel", channel, 1, self._channels), to_level("percent", percent)
        old = self._trims
        _store(self, "_trims", old[: channel - 1] + (trim,) + old[channel:])
        self._carry_out("_trims", old)

    def faults(self) -> "list[Table]":
        """The faults that the hardware shows now."""
        self._require_open()
        self._alarm()  # the owner must hear of whatever this finds
        return describe(self._known_faults() if self._guard.is_mine() else self._ask(self._sense))

    def clear_faults(self) -> None:
        self._require_open()
        self._clearing = True
        self._carry_out("_clearing", False)

    def info(self) -> "Table":
        """What the settings come to on this MCU, and what the wiring goes without."""
        from ._notes import WITHOUT

        facts = dict(self._wanted, chip=self.NAME, range=round(self._full / self._floor))
        facts.update(self._facts())
        facts["notes"] = [note for pin, note in WITHOUT.get(self.NAME, ()) if pin not in self._pins]
        return facts

    def deinit(self) -> None:
        """Go dark and release the hardware."""
        self._closed = self._stale = True
        self._on_change()

    def __enter__(self) -> "Self":
        return self

    def __exit__(self, _kind: object, _error: object, _traceback: object) -> None:
        self.deinit()

    # A driver may replace these.

    def _check_change(self, key: str, settings: "Table") -> None:
        """Raise ConfigError if this board cannot take a new value of `key` while it runs."""

    def _sense(self) -> int:
        return 0

    def _known_faults(self) -> int:
        """The faults, for a callback that has landed in the middle of a change."""
        return self._sense()

    def _trim(self, trims: "tuple[int, ...]") -> None:
        pass

    def _hazard(self) -> "str | None":
        return None

    def _on_bus_loss(self, policy: str) -> None:
        if policy == "failsafe":
            raise ConfigError("on_bus_loss: 'failsafe' needs a MAX20446B with fsen and r_fsen; use 'hold'")

    def _close(self) -> None:
        """Give back the MCU's pins and peripherals, each at its dark level."""
        for part in self._parts:
            part.close()

    # Every driver shares these.

    def _claim(self, make: "Callable[..., T]", *args: object) -> "T":
        """Take a peripheral of the MCU. If it is not to be had, give back the rest."""
        try:
            part = make(*args)
        except ConfigError:
            Chip._close(self)
            raise
        self._parts += (part,)
        return part

    def _watch_fault_pin(self, pin: "Pin | None") -> None:
        """Raise the alarm at the edges of an open-drain fault pin. _sense() must take() them."""
        if pin:
            pin.init(Pin.IN, Pin.PULL_UP)
            self._fault_pin = pin
            self._watch = self._claim(Watch, pin, self._alarm)

    def _alarm(self) -> None:
        if self._on_alarm:
            self._on_alarm()

    def _require_open(self) -> None:
        if self._closed:
            raise ConfigError("deinit: this light has been released; make another, or call backlight.start()")

    def _carry_out(self, wish: str, old: object) -> None:
        self._stale = True
        self._on_change()
        if self._trouble and not self._on_alarm:
            _store(self, wish, old)  # or the next look at the chip would carry it out
            raise ChipError(str(self._trouble))

    def _ask(self, question: "Callable[[], T]") -> "T":
        """Read the chip inside the guard. An answer cannot be left for later."""
        self._require_open()
        answers: list[T] = []
        try:
            if not self._guard.run_in_turn(lambda: answers.append(question())):
                raise ChipError("chip: this callback has landed in the middle of a change; ask again later")
        finally:
            if self._stale:
                self._on_change()
        return answers[0]

    def _set(self, key: str, value: object) -> None:
        """The chip goes dark for a new setting, then starts again at its level."""
        self._require_open()
        if key not in self._LIVE:
            live = " ".join(self._LIVE)
            raise ConfigError("%s: it cannot be set on a running %s; these can: %s" % (key, self.NAME, live))
        settings = dict(self._wanted, **{key: value})
        self._check(settings)
        if settings[key] != self._wanted[key]:
            self._check_change(key, settings)
            old = self._wanted
            _store(self, "_wanted", dict(old, **{key: settings[key]}))
            self._carry_out("_wanted", old)

    def _prepare(self) -> None:
        self._stale = False
        if self._closed:
            return self._release()
        old = self._settings
        if self._wanted is not old or not self._prepared:
            try:
                self._adopt(self._wanted)
            except ConfigError:  # the MCU had no timer left for it, or it clashes with a callback's
                self._wanted = old
                self._adopt(old)
                raise
        trims = self._trims
        if trims is not self._trimmed_to:
            self._trim(trims)
            self._trimmed_to = trims

    def _adopt(self, settings: "Table") -> None:
        if self._prepared:
            self._reach(OFF)
        self._prepared, self._trimmed_to = False, None
        self._check(settings)
        self._settings = settings
        self._configure()
        self._trims += (FULL,) * (self._channels - len(self._trims))  # those out of use are kept
        self._total_ma = int(settings["current_ma"] * settings["strings"])
        self._prepared = True

    def _clear(self, faults: int) -> int:
        """Returns the faults that there were."""
        faults |= self._sense()
        self._stale = True
        self._restart(faults & OF_A_CHIP)
        self._clearing = False
        return faults

    def _work_alone(self) -> None:
        """With no owner, the driver itself takes the hardware to `output`."""
        while self._guard.run_in_turn(self._follow_now) and self._stale:
            if self._released or self._trouble:
                break

    def _follow_share(self) -> None:
        self._prepare()
        if not self._closed:
            self._clear(0) if self._clearing else self._sense()
            self._reach(max(int(self._share * self._full + 0.5), self._floor) if self._share else OFF)

    def _reach(self, output: int) -> None:
        while self._drive(output, False) > DONE:
            sleep_us(1000)

    def _release(self) -> None:
        self._stale = True  # for good, so that nothing drives it again
        if not self._released:
            if self._prepared:
                self._reach(OFF)
            self._close()
            self._released = True
