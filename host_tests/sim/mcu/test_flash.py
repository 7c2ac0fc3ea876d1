import pytest

from backlight_sim import Bench, PowerCut
from backlight_sim.clock import MS

SAVE = """
    import os
    try:
        with open("state.new", "w") as file:
            file.write("abc")
            file.write("def")
    finally:
        os.rename("state.new", "/state")
"""


def test_a_write_is_counted_and_stalls_the_cpu():
    bench = Bench()
    ticks = []
    _timer = bench.machine.Timer(period=10, callback=lambda _: ticks.append(bench.clock.now))
    bench.exec(SAVE)
    assert (bench.files, bench.writes) == ({"/state": b"abcdef"}, 1)
    assert ticks[0] >= 30 * MS
    assert bench.exec("os.listdir(), os.stat('state')[6], open('state').read()") == (["state"], 6, "abcdef")


@pytest.mark.parametrize("size", range(7))
def test_a_power_cut_leaves_the_bytes_so_far_and_runs_nothing_more(size):
    bench = Bench()
    bench.files.update({"/state": b"old", "/state.new": b"left over"})
    bench.machine.Pin(2, bench.machine.Pin.OUT, value=1)
    bench.cut_power_after(size)
    with pytest.raises(PowerCut):
        bench.exec(SAVE)
    assert bench.files == {"/state": b"old", "/state.new": b"abcdef"[:size]}
    assert bench.wire(2).level() is None
    bench.hard_reset()
    bench.exec(SAVE)
    assert bench.files == {"/state": b"abcdef"}


@pytest.mark.parametrize("call", ["open('x')", "os.stat('x')", "os.remove('x')", "open('no/x', 'w')"])
def test_a_missing_file_is_enoent(call):
    with pytest.raises(OSError, match=r"\[Errno 2\] ENOENT"):
        Bench().exec(f"import os; {call}")


def test_a_full_flash():
    bench = Bench()
    bench.fill_flash()
    with pytest.raises(OSError, match="ENOSPC"):
        bench.exec("open('x', 'wb').write(b'1')")
