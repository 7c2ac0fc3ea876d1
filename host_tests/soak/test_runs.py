"""The soak runs at a small size, and can fail."""

import pytest

from host_tests.firmware.ordeal import Ordeal
from host_tests.soak import runs


def test_a_day_passes():
    assert runs.days("max20446c", "rp2040", 1, seed=1)["days"] == 1


def test_a_leak_is_seen(monkeypatch):
    set_level = Ordeal.set_level

    def leaky(light, level):
        set_level(light, level)
        vars(light.bl._dimmer).setdefault("history", []).extend([level] * 10)

    monkeypatch.setattr(Ordeal, "set_level", leaky)
    with pytest.raises(AssertionError, match="memory grows"):
        runs.operations("pam2846", "rp2040", 800, seed=1)
