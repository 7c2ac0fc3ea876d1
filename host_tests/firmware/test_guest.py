"""The firmware harms nothing in the program that it runs inside."""

import itertools
import json
from unittest import mock

import pytest

from backlight_sim.clock import MS
from host_tests.firmware.interruptions import at_each_jump
from host_tests.firmware.rigs import CONTROL_GPIOS, PORTS, RIGS, Light
from host_tests.firmware.wirings import BOARDS

LOGGER = """
bl.brightness = 42
for count in range(200):
    with open("/log.txt", "a") as file:
        file.write("line %d\\n" % count)
    if count == 100:
        {midway}
"""
REMOUNT = "import rp2, vfs; vfs.umount('/'); vfs.mount(vfs.VfsLfs2(rp2.Flash(), progsize=256), '/')"


def saved_level(light):
    return json.loads(light.bench.files["/backlight.state"][9:])["lights"]["light"]["level"]


@pytest.mark.parametrize(
    ("mcu", "midway"), [*((mcu, "pass") for mcu in PORTS), ("rp2040", REMOUNT), ("rp2350", "pass")]
)
def test_a_program_that_logs_without_a_pause_loses_nothing_and_the_level_is_saved(booted, mcu, midway):
    light = booted("max20446c", mcu)
    light.bench.exec(LOGGER.format(midway=midway))
    assert light.bench.files["/log.txt"].decode() == "".join(f"line {count}\n" for count in range(200))
    assert saved_level(light) == 4200


@pytest.mark.parametrize("command", ["bl.save()", "backlight.stop()"])
def test_a_callback_that_saves_inside_the_programs_write_waits_for_its_end(booted, command):
    light = booted("max20446c")
    light.set(42)
    light.bench.exec(f"import machine; timer = machine.Timer(period=5, mode=0, callback=lambda _: {command})")
    light.bench.exec("open('/log.txt', 'w').write('kept')")
    assert (light.bench.files["/log.txt"], saved_level(light)) == (b"kept", 4200)


def test_a_short_in_the_middle_of_the_programs_write_is_saved_straight_after_it(booted):
    light = booted("map3622")
    light.set(42)
    light.model.mosfet_short(1)
    light.bench.exec("for _ in range(2): open('/log.txt', 'w').write('kept')")
    assert b'"mosfet_short": 1' in light.bench.files["/backlight.state"]


def test_the_bench_shows_what_a_callback_does_to_littlefs(backlight_bench):
    bench = backlight_bench()
    bench.exec("import machine; timer = machine.Timer(period=5, mode=0, callback=lambda _: open('/b', 'w'))")
    bench.exec("open('/a', 'w')")
    assert "corrupts" in bench.problems()[0]
    bench.forgive()


@pytest.mark.parametrize(("mcu", "longest_ms"), [("rp2040", 50), ("esp32s3", 550)])
def test_a_pc_that_does_not_read_cannot_stall_the_tick_for_an_error(wired, mcu, longest_ms):
    light = wired("max20446b", mcu)
    light.bench.config["watchdog_ms"] = 2000
    light.boot().set(10)
    light.bench.stop_reading()
    light.bench.exec("bl.on_event = lambda event: int('x' * 300); bl.fade(100, 3000)")
    light.model.open_string(3)
    changed_at = []
    light.bench.on_access = lambda name, _: name == "I2C.writeto" and changed_at.append(light.now)
    light.run(2900)
    assert max(later - earlier for earlier, later in itertools.pairwise(changed_at)) < longest_ms * MS
    assert light.bench.printed.startswith("Traceback")
    assert light.bench.reboots == 0


@pytest.mark.parametrize("mcu", PORTS)
@pytest.mark.parametrize("command", ["pass", "bl.fade(80, 100)", "bl.blink(20, 20, 2)", "bl.off()"])
def test_at_rest_the_tick_slows_to_80_ms(wired, mcu, command):
    controls = CONTROL_GPIOS[mcu]
    light = wired("max20446c", mcu, at_boot=50, controls=controls)
    light.bench.set_enable(True)
    light.boot().bench.press("up")
    light.bench.exec(command)
    light.run(500)
    reads = []
    light.bench.on_access = lambda *access: access == ("ADC.read_u16", "after") and reads.append(light.now)
    light.run(2000)
    ticks = sum(later - earlier > MS for earlier, later in itertools.pairwise([0, *reads]))
    assert ticks == pytest.approx(25, abs=1)


def test_on_event_may_log_to_a_file_beside_a_program_that_does(booted):
    light = booted("max20446b")
    light.bench.exec("bl.on_event = lambda event: open('/events.txt', 'a').write(event['kind'])")
    light.set(42)
    light.bench.clock.after(300 * MS, lambda: light.model.open_string(3))
    light.bench.exec(LOGGER.format(midway="kept = open('/events.txt').read()"))
    assert light.bench.exec("kept") == "open_led"
    assert light.bench.problems() == []


@pytest.mark.parametrize("call", ["os.stat('/log.txt')", "os.listdir('/')", "log.write('kept')"])
def test_a_save_never_lands_inside_a_short_file_call(booted, call):
    light = booted("max20446c")
    light.set(42)
    light.bench.exec(f"""
        import machine, os
        log = open('/log.txt', 'w')
        timer = machine.Timer(period=1, mode=0, callback=lambda _: bl.save())
        for _ in range(50): {call}
        log.close()
    """)
    assert (light.bench.problems(), saved_level(light)) == ([], 4200)


def test_a_save_that_finds_the_schedule_queue_full_comes_later(booted):
    light = booted("max20446c")
    light.set(42)
    light.bench.exec("""
        import machine, micropython
        def crowd(_):
            for _ in range(8): micropython.schedule(id, 0)
            bl.save()
        timer = machine.Timer(period=5, mode=0, callback=crowd)
        open('/log.txt', 'w')
    """)
    light.bench.exec(LOGGER.format(midway="pass"))
    assert saved_level(light) == 4200


def test_saves_inside_one_file_call_take_one_place_in_the_schedule_queue(booted):
    light = booted("max20446c")
    light.set(42)
    light.bench.exec("""
        import machine, micropython
        def saves(_):
            for _ in range(8): bl.save()
            for _ in range(7): micropython.schedule(id, 0)
        timer = machine.Timer(period=5, mode=0, callback=saves)
        open('/log.txt', 'w')
    """)
    assert saved_level(light) == 4200


def test_the_flash_is_mounted_again_once_as_the_port_mounts_it_and_gets_every_call(wired):
    light, calls = wired("max20446c"), mock.Mock()
    rp2, vfs = light.bench.load("rp2"), light.bench.load("vfs")
    rp2.Flash = type(
        "Flash", (), {"__init__": calls.open, "readblocks": calls.read, "writeblocks": calls.write}
    )
    calls.open.return_value = None
    vfs.VfsLfs2, vfs.mount, vfs.umount = calls.littlefs, calls.mount, calls.umount
    light.boot().boot()
    flash, data = rp2.Flash(start=4096), bytearray(1)
    flash.readblocks(1, data), flash.readblocks(2, data, 8)
    flash.writeblocks(3, data), flash.writeblocks(4, data, 0)  # with no offset it erases first
    assert calls.mock_calls == [
        mock.call.open(),
        mock.call.littlefs(mock.ANY, progsize=256),
        mock.call.umount("/"),
        mock.call.mount(calls.littlefs.return_value, "/"),
        mock.call.open(start=4096),
        mock.call.read(1, data, 0),
        mock.call.read(2, data, 8),
        mock.call.write(3, data),
        mock.call.write(4, data, 0),
    ]


def test_ctrl_c_never_lands_between_littlefs_and_the_flash(wired):
    """littlefs has marked its cache as filled by then, and would lose the next write."""
    done = []

    def prepare():
        light = wired("max20446c")
        rp2 = light.bench.load("rp2")
        rp2.Flash.readblocks = rp2.Flash.writeblocks = lambda _, block, *__: done.append(block)
        light.boot()
        flash, data = rp2.Flash(), bytearray(1)
        done.clear()
        return light, lambda: (
            flash.writeblocks(1, data),
            flash.writeblocks(2, data, 0),
            flash.readblocks(3, data),
        )

    def ctrl_c(_):
        raise KeyboardInterrupt

    def check(_):
        assert done == [1, 2, 3]

    at_each_jump(prepare, ctrl_c, check)


def test_a_build_without_littlefs_keeps_its_file_system(wired):
    light = wired("max20446c")
    vfs = light.bench.load("vfs")
    vfs.VfsLfs2, vfs.umount = mock.Mock(side_effect=OSError(19)), mock.Mock()
    assert light.boot().set(100) == 1
    assert not vfs.umount.called


# A second thread


@pytest.fixture
def threaded(wired):
    """A light whose `in_thread(source)` runs as a second thread. `saves` has (second, thread) of each."""

    def make(mcu="rp2040", light=None):
        def get_ident():
            return 1 if bench._cpu.in_handler else threads[-1]  # callbacks run on the main one

        def in_thread(source):
            threads.append(2)
            bench.exec(source)
            threads.pop()

        def note(*access):
            if access == ("os.rename", "before"):
                light.saves.append((light.now / 1e9, get_ident()))

        light, threads = light or wired("max20446c", mcu), [1]
        bench, light.in_thread, light.saves = light.bench, in_thread, []
        bench.load("_thread").get_ident, bench.on_access = get_ident, note
        light.boot().bench.exec("import os; bl.brightness = 42")
        return light

    return make


@pytest.mark.parametrize(("mcu", "writer"), [("rp2040", 1), ("esp32", 2)])
def test_an_rp2s_other_core_leaves_its_saves_to_the_main_one(threaded, mcu, writer):
    light = threaded(mcu)
    for level in 10, 20:
        light.in_thread(f"bl.brightness = {level}; bl.save()")
        assert (saved_level(light), light.saves.pop()[1]) == (100 * level, writer)


@pytest.mark.parametrize(
    ("uses_ms", "earliest_s"),
    [([], 5), ([1000], 11), (range(50, 7001, 50), 7.1), ([3000, 6000], 6.1), ([4600], 14.6)],
    ids=["never", "once", "without a pause", "now and then", "just before"],
)
def test_a_save_keeps_clear_of_the_other_cores_file_work(threaded, uses_ms, earliest_s):
    """It comes 0.1 to 0.3 s after a use, when the next is least likely, or else after 10 s with none."""
    light = threaded()
    for ms in uses_ms:
        light.run(ms - light.now / MS)
        light.in_thread("os.listdir('/')")
    light.run(1000 * earliest_s + 500 - light.now / MS)
    assert light.saves == [(pytest.approx(earliest_s + 0.15, abs=0.15), 1)]


@pytest.mark.parametrize("other_thread", [False, True])
def test_on_a_shared_bus_another_thread_waits_its_turn_and_a_callback_does_not(
    backlight_bench, threaded, other_thread
):
    light = threaded(light=Light(backlight_bench(BOARDS["shared-bus"].config("rp2040")), RIGS["max20446b"]))
    bench, transfers = light.bench, []
    bench.set_enable(True)
    bench.exec("second = lights['second']; second.brightness = 50")
    light.run(400)
    bench.exec("second.fade(100, 100); backlight.use_timer(False)")

    def land(*access):
        if access == ("I2C.writeto", "before") and not transfers:
            before = light.bus.count
            bench.clock.advance(20 * MS)
            (light.in_thread if other_thread else bench.exec)("backlight.tick()")
            transfers.append(light.bus.count - before)

    bench.on_access = land
    light.bl.brightness = 100
    assert (transfers[0] == 0) == other_thread
    light.in_thread("second.wait()")
    light.run(20)
    assert [model.current_ma() for model in bench.models.values()] == [100, 100]
