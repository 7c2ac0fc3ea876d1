from itertools import pairwise

import pytest

from backlight_sim import Bench
from backlight_sim.wire import HIGH, LOW

TRAIN = """
    import rp2
    from machine import Pin
    _LOW_US = const(2)

    @rp2.asm_pio(set_init=rp2.PIO.OUT_HIGH)
    def train():
        pull()
        mov(x, osr)
        label("pulse")
        set(pins, 0)[_LOW_US - 1]
        set(pins, 1)[1]
        jmp(x_dec, "pulse")

    sm = rp2.StateMachine(0, train, freq=1_000_000, set_base=Pin(2))
    sm
"""


def edges(bench, gpio):
    times = []
    bench.wire(gpio).listen(lambda: times.append(bench.clock.now))
    return times


def widths_us(times):
    return [(end - start) / 1000 for start, end in pairwise(times)]


def test_pio_times_its_pulses_and_then_sleeps():
    bench = Bench()
    sm = bench.exec(TRAIN)
    times = edges(bench, 2)
    sm.put(2)
    bench.run(1)
    assert (times, sm.tx_fifo()) == ([], 1)
    sm.active(1)
    bench.run(30 * 86_400_000)  # would never end if a stalled machine were stepped
    assert widths_us(times) == [2, 3, 2, 3, 2]
    assert (sm.tx_fifo(), bench.wire(2).signal) == (0, HIGH)


def test_the_assembler_gives_the_datasheets_encodings():
    bench = Bench()
    bench.exec(TRAIN)
    assert list(bench.exec("train")[0]) == [0x80A0, 0xA027, 0xE100, 0xE101, 0x0042]
    with pytest.raises(bench.load("rp2").PIOASMError, match="delay too large"):
        bench.load("rp2").asm_pio_encode("nop()[16]", 1)


def test_side_set_out_and_wrap():
    bench = Bench()
    sm = bench.exec("""
        import rp2

        @rp2.asm_pio(sideset_init=rp2.PIO.OUT_HIGH, out_shiftdir=rp2.PIO.SHIFT_RIGHT)
        def low_for():
            nop()
            wrap_target()
            pull().side(1)
            out(null, 4)
            out(y, 4).side(0)
            label("wait")
            jmp(y_dec, "wait")[1]
            wrap()
            nop().side(0)[7]

        rp2.StateMachine(4, low_for, freq=1_000_000, sideset_base=3)
    """)
    times = edges(bench, 3)
    sm.put(0x2F), sm.put(0x0F)
    sm.active(1)
    bench.run(1)
    assert widths_us(times) == [7, 2, 3]


def test_put_waits_for_room_and_restart_abandons_a_train():
    bench = Bench()
    sm = bench.exec(TRAIN)
    times = edges(bench, 2)
    sm.active(1)
    for _ in range(7):
        sm.put(9)
    bench.run(1)
    assert len(times) == 2 * 70
    sm.put(10**6)
    bench.run(1)
    sm.restart()
    sm.exec("set(pins, 0)")
    seen = len(times)
    bench.run(1)
    assert (len(times), bench.wire(2).signal) == (seen, LOW)


def test_a_soft_reset_stops_pio_where_it_is():
    bench = Bench()
    sm = bench.exec(TRAIN)
    sm.active(1)
    sm.put(10**6)
    bench.run(1)
    bench.soft_reset()
    times = edges(bench, 2)
    bench.run(1)
    assert times == []
    assert bench.wire(2).signal is not None


def test_pio_memory_runs_out_until_a_program_is_removed():
    bench = Bench()
    for _ in range(6):
        bench.exec(TRAIN)
    kept = bench.exec("train")
    with pytest.raises(OSError, match="ENOMEM"):
        bench.exec(TRAIN)
    bench.load("rp2").PIO(0).remove_program(kept)
    assert bench.exec(TRAIN).active() is False


@pytest.mark.parametrize(("minor", "at_first", "at_last"), [(24, HIGH, HIGH), (28, LOW, None)])
def test_rmt_idle_level(minor, at_first, at_last):
    bench = Bench(mcu="esp32", micropython=(1, minor))
    rmt = bench.load("esp32").RMT(0, pin=bench.machine.Pin(4), clock_div=80, idle_level=True)
    assert bench.wire(4).signal == at_first
    rmt.write_pulses((5,), 1)
    times = edges(bench, 4)
    rmt.write_pulses((2, 3, 200), 0)
    assert not rmt.wait_done()
    assert rmt.wait_done(timeout=10)
    assert (widths_us(times), bench.wire(4).signal) == ([2, 3, 200], HIGH)
    rmt.deinit()
    assert bench.wire(4).signal == at_last


@pytest.mark.parametrize(("minor", "channels"), [(24, 1), (28, 2)])
def test_rmt_channels_run_out_until_a_soft_reset(minor, channels):
    bench = Bench(mcu="esp32c3", micropython=(1, minor))
    rmt = bench.load("esp32").RMT
    for channel in range(channels):
        rmt(channel, pin=channel)
    with pytest.raises((OSError, ValueError)):
        rmt(1, pin=5)
    bench.soft_reset()
    rmt(0, pin=5)
    assert bench.wire(5).signal == LOW
