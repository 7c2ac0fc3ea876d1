"""After weeks, a float cannot tell `now` from a fraction of a nanosecond later."""

import random

import pytest

from backlight_sim.clock import MS, SECOND, Clock
from backlight_sim.models import MAX20446C
from backlight_sim.wire import Pulses, Wire


class WaryClock(Clock):
    alarms = 0

    def at(self, when, action):
        self.alarms += 1
        assert self.alarms < 1000, "the model keeps asking for the same instant"
        return super().at(when, action)


def test_the_boost_ramp_ends_however_late_it_begins():
    chance = random.Random(1)
    for _ in range(100):
        clock = WaryClock()
        clock.advance(29 * 86_400 * SECOND)
        period = chance.uniform(0.4, 5) * MS
        dim = Wire(clock, "dim")
        dim.drive(Pulses(period, period / 2, clock.now))
        chip = MAX20446C(clock, dim=dim, r_iset=18_700, r_set="vcc")
        clock.advance(500 * MS)
        assert chip.current_ma() == pytest.approx(50)
