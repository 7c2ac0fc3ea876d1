"""`flash`, through mpremote's transport to the virtual board."""

import pytest
from mpremote.transport_serial import SerialTransport

from backlightctl.config import board_file
from backlightctl.deploy import identity, install
from backlightctl.deploy.build import board_files
from backlightctl.remote.link import connect
from backlightctl.remote.repl import Repl

BOARD = "pico-max20446b"
USER_BOOT = b"greeting = 'mine'\n"


def files(board):
    paths = (path for path in board.root.rglob("*") if path.is_file())
    return {path.relative_to(board.root).as_posix(): path.read_bytes() for path in paths}


def current(board):
    board.run(200)
    return board.models["panel"].current_ma()


def pretend(monkeypatch, old, new):
    """Have the board give another answer about itself."""
    assert old in identity._IDENTIFY
    monkeypatch.setattr(identity, "_IDENTIFY", identity._IDENTIFY.replace(old, new))


def test_from_a_blank_board_to_light(ctl, virtual):
    board = virtual("esp32-pam2846", blank=True)
    result = ctl("flash", "esp32-pam2846", "--json")
    assert (result.status, result.json["panel"]["chip"]) == (0, "PAM2846")
    assert files(board) == board_files(board_file.load("esp32-pam2846"))
    assert current(board) == 0
    ctl("set", 100)
    assert current(board) == pytest.approx(228 / 11.3, rel=0.01)
    assert board.bench.problems() == []


def test_a_second_flash_keeps_what_is_the_users_and_removes_what_is_stale(ctl, virtual):
    board = virtual()
    ctl("set", 50)
    mine = {"main.py": b"x = 1\n", "lib/other.py": b"y = 2\n", "boot_user.py": b"older = 1\n"}
    stale = {"lib/backlight/gone/old.mpy": b"M", "lib/backlight/_board.py": b"raise OSError"}
    for path, data in (mine | stale | {"boot.py": USER_BOOT, "lib/backlight/_fades.mpy": b"damaged"}).items():
        (board.root / path).parent.mkdir(exist_ok=True)
        (board.root / path).write_bytes(data)

    result = ctl("flash", BOARD)
    assert result.status == 0
    assert "Copied and verified 3 files" in result.err
    assert "boot.py as boot_user.py" in result.err
    kept = mine | {"boot_user.py": USER_BOOT, "boot_user_old.py": mine["boot_user.py"]}
    left = {path: data for path, data in files(board).items() if not path.startswith("backlight.state")}
    assert left == board_files(board_file.load(BOARD)) | kept
    assert not (board.root / "lib/backlight/gone").exists()
    assert current(board) == pytest.approx(18.42, rel=0.01)  # the level from before the flash
    with connect(board.port) as link:
        assert link.repl.run("return greeting") == "mine"


def test_edits_to_our_boot_are_kept_but_other_pins_are_not_an_edit(ctl, virtual):
    board = virtual()
    assert ctl("flash", "pico-pam2846").status == 0
    assert "boot_old.py" not in files(board)
    edited = files(board)["boot.py"] + b"Pin(25, Pin.OUT, value=1)\n"
    (board.root / "boot.py").write_bytes(edited)
    assert "boot.py as boot_old.py" in ctl("flash", BOARD).err
    assert files(board)["boot_old.py"] == edited
    (board.root / "backlight.json").write_text("[damaged")
    assert ctl("flash", "pico-pam2846").status == 0
    assert files(board)["boot_old.py"] == edited


def test_a_users_main_runs_after_the_flash(ctl, virtual, impatient):
    board = virtual()
    (board.root / "main.py").write_text("import time\nwhile True:\n  bl.brightness = 50\n  time.sleep_ms(50)")
    assert ctl("flash", BOARD).status == 0
    board.run(500)
    assert current(board) > 0
    with Repl(board.port) as connection:
        assert connection.interrupted


def test_the_wrong_mcu_or_an_old_micropython_changes_nothing(ctl, virtual, monkeypatch):
    board = virtual("esp32s3-max20446b")
    ctl("set", 50)
    result = ctl("flash", "esp32-max20446b")
    assert result.status == 2
    assert "the board file is for esp32" in result.sentence
    pretend(monkeypatch, "list(about.version[:3])", "[1, 22, 2]")
    assert "MicroPython 1.22.2 and needs 1.24" in ctl("flash", "esp32s3-max20446b").sentence
    assert "backlight.json" in files(board)
    assert current(board) > 0


def test_an_esp32c6_needs_the_release_in_which_its_timer_works(ctl, virtual, monkeypatch):
    virtual("esp32c6-max20446b")
    pretend(monkeypatch, "list(about.version[:3])", "[1, 25, 0]")
    assert "MicroPython 1.25.0 and needs 1.26" in ctl("flash", "esp32c6-max20446b").sentence


@pytest.mark.parametrize(
    ("machine", "mcu"),
    [
        ("Raspberry Pi Pico W with RP2040", "rp2040"),
        ("Raspberry Pi Pico2 with RP2350", "rp2350"),
        ("Generic ESP32 module with SPIRAM with ESP32", "esp32"),
        ("M5Stack Atom with ESP32-PICO-D4", "esp32"),
        ("Generic ESP32S3 module with Octal-SPIRAM with ESP32S3", "esp32s3"),
        ("NanoS3 with ESP32-S3-FN8", "esp32s3"),
        ("LOLIN_C3_MINI with ESP32-C3FH4", "esp32c3"),
        ("LOLIN_S2_MINI with ESP32-S2FN4R2", "esp32s2"),
    ],
)
def test_mcu_names(machine, mcu):
    assert identity.mcu_of(machine) == mcu


def test_another_mpy_version_gets_source(ctl, virtual, monkeypatch):
    board = virtual()
    pretend(monkeypatch, "getattr(about, '_mpy', 0)", "7")
    result = ctl("flash", BOARD)
    assert result.status == 0
    assert ".py files" in result.err
    assert files(board) == board_files(board_file.load(BOARD), compiled=False)


def test_a_file_damaged_on_the_way_is_not_installed(ctl, virtual, monkeypatch):
    board = virtual()
    ctl("set", 50)
    write_file = SerialTransport.fs_writefile
    monkeypatch.setattr(
        SerialTransport,
        "fs_writefile",
        lambda self, path, data, **options: write_file(self, path, data.replace(b"100", b"120"), **options),
    )
    result = ctl("flash", BOARD)
    assert result.status == 1
    assert "was damaged on its way" in result.err
    board.reset()
    assert current(board) == 0


def test_a_watchdog_does_not_bite_during_the_copy(ctl, virtual, write, monkeypatch):
    guarded = write("watchdog_ms = 2000\n" + ctl("boards", BOARD).out)
    board = virtual(guarded)
    write_file = Repl.write_file

    def slowly(*arguments):
        board.run(3000)
        write_file(*arguments)

    monkeypatch.setattr(Repl, "write_file", slowly)
    assert ctl("flash", BOARD).status == 0
    board.run(3000)
    assert board.bench.reboots == 1  # the one that ends a flash


@pytest.mark.parametrize("part", range(4))
def test_a_cut_anywhere_leaves_dark_lights_and_a_repl_and_the_next_flash_mends_it(ctl, virtual, part):
    """Cuts the cable after each command that a flash sends, and in the middle of each."""
    board = virtual()
    ctl("set", 50)
    with connect(board.port) as link:
        link.call(None, "save")
    whole = files(board)
    config = board_file.load(BOARD)
    outdated = {"boot.py": USER_BOOT + b"import backlight\nbacklight.start()\n", "lib/backlight/old.py": b""}
    # The same code in other bytes, as an older release would be.
    outdated["lib/backlight/_fades.mpy"] = whole["lib/backlight/_fades.mpy"].replace(
        b"_fades.mpy", b"_older.mpy"
    )

    def flash_with_a_cut(after_bytes):
        for path in files(board):
            (board.root / path).unlink()
        for path, data in (whole | outdated).items():
            (board.root / path).write_bytes(data)
        board.reset()
        assert current(board) > 0
        sent = [0]
        with Repl(board.port) as connection:
            plan = install.make_plan(connection, config)
            transport = connection._console.transport
            send = transport.exec_raw_no_follow

            def counted(command):
                sent.append(sent[-1] + len(command.encode()) + 4)  # raw paste adds three bytes and an end
                send(command)

            transport.exec_raw_no_follow = counted
            if after_bytes is None:
                install.install(connection, plan, lambda *_: None)
                return sent
            board.unplug(after_bytes=after_bytes)
            with pytest.raises(install.Unreachable, match="lost the board"):
                install.install(connection, plan, lambda *_: None)
        board.run(50)
        board.plug_in()

    # The first command darkens the board, and the last one completes the flash.
    ends = flash_with_a_cut(None)[1:]
    cuts = sorted([*ends[:-1], *(end - 9 for end in ends[1:])])
    assert len(cuts) > 25
    for cut in cuts[part::4]:
        flash_with_a_cut(cut)
        assert current(board) == 0, cut
        start = board.bench.clock.now
        board.reset()
        board.run(200)
        assert board.models["panel"].brightest_ma(start) == 0, cut
        assert outdated["boot.py"] in (files(board).get("boot.py"), files(board).get("boot_user.py")), cut
        assert ctl("flash", BOARD, "--port", board.port).status == 0, cut
        assert files(board) == whole | {"boot_user.py": outdated["boot.py"]}, cut
        assert current(board) == pytest.approx(18.42, rel=0.01), cut


def test_the_first_flash_of_a_blank_board_cut_short(ctl, virtual):
    board = virtual(blank=True)
    for _ in range(3):
        board.unplug(after_bytes=20_000)
        result = ctl("flash", BOARD, "--port", board.port)
        assert result.status == 1
        assert "the lights stay dark until a flash finishes" in result.err
        board.plug_in()
        board.reset()
        assert "backlightctl flash" in ctl("on", "--port", board.port).sentence
        assert current(board) == 0
    assert ctl("flash", BOARD, "--port", board.port).status == 0
