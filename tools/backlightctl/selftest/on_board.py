"""Runs on the board, sent as source: lends a light to the self-test.

The loan stands between the dimmer and its chip. The level, the last lit level and the saved state
are never changed, so nothing can lose them, and faults and `maximum` still limit the light.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

time: "Any" = __import__("time")
Pin: "Any" = __import__("machine").Pin
engine: "Any" = __import__("backlight._engine", None, None, ("engine",)).engine


class Loan:
    LAPSE_MS = 600_000  # a host that has gone away loses the light after this long
    READY_MS = 3000

    def __init__(self, light: "Any") -> None:
        self.light = light
        self.chip = chip = light.chip
        self.dimmer = dimmer = light._dimmer
        self.trims = chip._trims
        self.effect = dimmer.fade
        self.began = self.heard = time.ticks_ms()
        self.units = 0
        self.saver = engine.saver
        self.facts = {
            "pins": chip._wired,
            "least": chip._floor / chip._full,
            "most": self._most() / chip._full,
        }
        # Only now, so that firmware of another version fails above with nothing changed.
        light._loan = self
        dimmer.output = self.output
        dimmer.go = self.go
        dimmer.fade = None
        self.saver.write = self.write
        engine.add(self)

    def give_back(self) -> None:
        if self in engine.tasks:
            self.chip._locked(self._undo)
            if not self.chip._closed:
                self.dimmer.show()

    def _undo(self) -> None:
        dimmer = self.dimmer
        engine.remove(self)
        del self.light._loan, dimmer.output, self.saver.write
        if self.chip._closed:
            return
        del dimmer.go
        self._lower_adim()
        self.chip._trim(self.trims)
        if self.effect:
            self.effect.delay(time.ticks_diff(time.ticks_ms(), self.began))
        dimmer.fade = self.effect
        dimmer.shown = -1

    def go(self, level: int, fade: "Any") -> None:
        """Any other command takes the light back."""
        self.chip._locked(self._undo)
        self.dimmer.go(level, fade)

    def write(self, asked: bool) -> None:
        """A save that falls due must hold the user's channels, not ours."""
        self.chip._locked(self._write, asked, self.chip._trims)

    def _write(self, asked: bool, ours: "Any") -> None:
        try:
            self.chip._trims = self.trims
            type(self.saver).write(self.saver, asked)
        finally:
            self.chip._trims = ours

    def _tick(self, now: int) -> bool:
        if not self.dimmer.busy and (self.chip._closed or time.ticks_diff(now, self.heard) > self.LAPSE_MS):
            self.give_back()
        return False

    def output(self, _level: int) -> int:
        self.chip._standby = False
        return 0 if self.dimmer.blocked else min(self.units, self._most())

    def _most(self) -> int:
        limits = self.dimmer.limits
        table = self.dimmer.table or self.dimmer.rescale()
        percent, part = divmod(min(limits.maximum, limits.ceiling) if limits else 10000, 100)
        return int(table[percent] + (part and (table[percent + 1] - table[percent]) * part // 100))

    def show(self, share: float, only: int, pwmd: float) -> None:
        """Give `share` of full light, on `only` one channel or on all, and return once it is there."""
        self.chip._locked(self._aim, share, only)
        for _ in range(self.READY_MS // 10):
            if self.dimmer.shown >= 0:
                break
            self.dimmer.show()
            if self.dimmer.shown < 0:
                self.wait(10)
        if pwmd and not self.dimmer.blocked:
            # The driver never pairs a low current step with a wide pulse, but only that is safe to
            # look at whichever way round PWMD is.
            self.chip._locked(self.chip._pwmd.write, int(pwmd * self.chip._pwmd.steps))

    def _aim(self, share: float, only: int) -> None:
        chip = self.chip
        self.heard = time.ticks_ms()
        self.units = max(round(share * chip._full), chip._floor) if share else 0
        self._lower_adim()
        chip._trim(tuple(10000 if only in (0, index + 1) else 0 for index in range(len(self.trims))))
        self.dimmer.shown = -1

    def raise_adim(self, channel: int) -> None:
        """Full current under a narrow pulse; the driver would first widen the pulse to 100 %."""
        self.chip._locked(self.chip._channels[channel - 1].adim.write, 255)

    def _lower_adim(self) -> None:
        for channel in getattr(self.chip, "_channels", ()):
            if channel.adim and channel.adim.code:
                channel.adim.write(0)
                channel.settling.start(channel.adim.settle_us)

    def wait(self, ms: int) -> None:
        self.heard = time.ticks_ms()
        for _ in range(ms // 10):
            time.sleep_ms(10)
            if not engine.automatic:
                engine.tick()

    def faults(self) -> "Any":
        self.chip._alarm()
        self.wait(30)
        return self.light.status()["faults"]

    def fault_line(self) -> "Any":
        """An open-drain fault pin's state: "low", "high", or "floating" with no pull-up of its own."""
        return self.chip._locked(self._probe, self.chip._fault_pin)

    def _probe(self, pin: "Any") -> str:
        if not pin.value():
            return "low"
        try:
            for pull in Pin.PULL_DOWN, None:  # once emptied, only an outside resistor can lift it
                pin.init(Pin.IN, pull)
                time.sleep_ms(2)
            return "high" if pin.value() else "floating"
        finally:
            pin.init(Pin.IN, Pin.PULL_UP)
            time.sleep_ms(2)


def lend(name: str) -> "Any":
    lights = __import__("backlight").lights
    for light in lights.values():
        if hasattr(light, "_loan"):  # from a run that was cut off
            light.chip._locked(light._loan._undo)
            light._dimmer.show()
    return Loan(lights[name]).facts
