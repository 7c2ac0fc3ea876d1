"""backlight.serve() on the emulated RP2040, with MicroPython's own USB console, select and REPL."""

import json
import sys

import pytest

from backlight_sim.rp2040 import Pico, SerialPort
from backlightctl.config import board_file
from benchmarks import boards
from host_tests.rp2040.test_flash_and_control import PATIENT
from host_tests.unix.test_repl import INPUT_KEYS

pytestmark = [pytest.mark.rp2040, pytest.mark.usefixtures("image")]

SERVE = "backlight.serve()\n"
MAIN = f"""{SERVE}
import time
while True:
    print("working")
    time.sleep_ms(50)
"""


def booted(main):
    config = board_file.load("pico-max20446b")
    pico = Pico(boards.files_for(config) | {"/main.py": main.encode()}, config)
    return pico, pico.models["panel"]


def pressing_twice(pico):
    """A Ctrl-C that lands in a tick ends only that tick, as the manual says, and mpremote sends just one."""
    write = pico.write

    def write_with_another(data):
        if b"\x03" in data:
            write(b"\x03")
            pico.run(5)
        write(data)

    return write_with_another


def test_commands_leave_main_py_running_and_mpremote_still_stops_it():
    pico, model = booted(MAIN)
    pico.run_until(lambda: "working" in pico.printed)

    with SerialPort(pico) as port:

        def host(*command):
            done = port.run([sys.executable, "-c", PATIENT, *command])
            assert (done.returncode, done.stderr) == (0, ""), done.stdout
            return done.stdout

        host("backlightctl", "set", "50", "--port", port.path)
        assert "100 mA" in host("backlightctl", "measure", "--port", port.path)
        assert model.current_ma() == pytest.approx(18.42, rel=0.01)  # CIE 1931, of 100 mA
        pico.read()
        pico.run(120)
        assert b"working" in pico.read()
        pico.write = pressing_twice(pico)
        assert host("mpremote", "connect", port.path, "resume", "eval", "bl.brightness").strip() == "50"
    assert pico.violations == []


def test_the_deepest_commands_fit_the_stack_inside_a_tick():
    """Each comes from the PC or from on_event, while the program is three calls deep."""
    pico, model = booted(
        f"{SERVE}import time\nbl.on_event = lambda event: (bl.fade(50, 20), bl.save())\n"
        "def work(depth): work(depth - 1) if depth else time.sleep_ms(50)\n"
        "print('working')\nwhile True: work(2)"
    )
    pico.run_until(lambda: "working" in pico.printed)
    pico.write(b"\x1e#\x01")
    pico.run_until(lambda: b"serve 2" in pico.read(), step_ms=100)
    requests = (
        ("call", "fade", [100, 20], 100),
        ("set", "chip.current_ma", [60], 60),
        ("call", "off", [], 0),
        ("call", "save", [], 0),
    )
    for verb, member, args, ma in requests:
        pico.write(b"\x1e#" + json.dumps([1, verb, "panel", member, args, {}]).encode() + b"\x15")
        pico.run(180)
        assert b'[1, "ok", null]' in pico.read(), member
        assert model.current_ma() == pytest.approx(ma), member
    model.brown_out()
    pico.run(450)
    assert model.current_ma() == pytest.approx(0.1842 * 60, rel=0.01)
    assert b'"level": 5000' in pico.files["/backlight.state"]
    assert "Error" not in pico.printed


def test_after_main_py_the_repl_gets_every_key_and_idling_takes_no_heap():
    pico, _ = booted(SERVE)
    pico.boot()
    pico.type("")
    line = b"print(sum(range(10)))\r"
    for key in line:
        pico.write(bytes([key]))
        pico.run(37)
    assert pico.read() == line + b"\n45\r\n>>> "
    pico.exec(
        "import gc, time\n"
        "def taken():\n"
        " before = gc.mem_alloc()\n"
        " time.sleep_ms(1000)\n"
        " return gc.mem_alloc() - before"
    )
    assert pico.eval("taken()") == 0


def test_input_takes_keys_as_the_virtual_boards_does():
    pico = Pico({})
    pico.boot()
    pico.type("")
    for keys, answer in INPUT_KEYS:
        pico.write(b"'got ' + input()\r" + keys.encode())
        pico.run(60)
        assert answer.encode() in pico.read()


def test_no_command_answers_input():
    pico, model = booted(f"{SERVE}bl.brightness = 10\ninput('Cover the panel')\nbl.brightness = 100\n")
    pico.run_until(lambda: "Cover" in pico.printed)
    with SerialPort(pico) as port:
        host = [sys.executable, "-c", PATIENT, "backlightctl"]
        assert "is waiting in input()" in port.run([*host, "status", "--port", port.path]).stderr
        done = port.run([*host, "set", "+0", "--port", port.path])
    assert (done.returncode, "was stopped" in done.stderr) == (0, True)
    assert model.brightest_ma(0) == pytest.approx(1.126, rel=0.01)  # CIE 1931, of 100 mA
