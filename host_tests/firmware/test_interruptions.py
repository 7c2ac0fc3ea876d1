"""A sample of the points at which the firmware can be interrupted; `make soak` tries them all."""

import pytest

from host_tests.firmware.interruptions import STORIES, interrupt
from host_tests.firmware.rigs import CHIPS, PORTS

pytestmark = pytest.mark.parametrize("mcu", PORTS)


@pytest.mark.parametrize("story", ["start-up", "change", "recovery"])
def test_an_error_at_every_transfer(mcu, story):
    assert interrupt("max20446b", mcu, story, "torn outage", "transfer")


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize(("intruder", "stride"), [("ctrl-c", 12), ("tick", 16), ("fault", 16)])
def test_an_intruder_at_a_hardware_access(mcu, chip, intruder, stride):
    assert sum(interrupt(chip, mcu, story, intruder, "access", stride) for story in STORIES)
