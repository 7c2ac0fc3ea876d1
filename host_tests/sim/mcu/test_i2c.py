import math

import pytest

from backlight_sim import Bench


class Memory:
    """A target at 0x50 with a register pointer that counts up."""

    def __init__(self):
        self.cells = bytearray(32)

    def i2c_start(self, address, read):
        self.addressing = not read
        return address == 0x50

    def i2c_write(self, byte):
        if self.addressing:
            self.pointer, self.addressing = byte, False
        else:
            self.cells[self.pointer] = byte
            self.pointer += 1
        return self.pointer <= len(self.cells) - 1

    def i2c_read(self):
        self.pointer += 1
        return self.cells[self.pointer - 1]

    def i2c_stop(self):
        self.addressing = False


def connect(mcu="rp2040", name=0):
    bench, memory = Bench(mcu=mcu), Memory()
    bench.bus(name).attach(memory)
    i2c = bench.machine.SoftI2C(5, 4) if name == "soft" else bench.machine.I2C(name, sda=4, scl=5)
    return bench, i2c, memory


def errno_of(call, *args):
    with pytest.raises(OSError) as raised:
        call(*args)
    assert raised.value.args == (raised.value.errno,)
    return raised.value.errno


def test_a_burst_takes_wire_time_and_is_logged():
    bench, i2c, _ = connect()
    began = bench.clock.now
    i2c.writeto_mem(0x50, 4, bytes(range(14)))
    assert bench.clock.now - began == pytest.approx(16 * 9 * 2500, abs=30_000)
    buffer = bytearray(4)
    i2c.readfrom_mem_into(0x50, 6, memoryview(buffer)[1:3])
    assert buffer == b"\0\2\3\0"
    assert bench.bus(0).transfers[-1][1:] == (0x50, b"\6", b"\2\3", None)


@pytest.mark.parametrize(
    ("mcu", "name", "errno"), [("rp2040", 0, 5), ("esp32", 0, 19), ("rp2040", "soft", 19)]
)
def test_errno_of_a_missing_chip(mcu, name, errno):
    bench, i2c, _ = connect(mcu, name)
    assert errno_of(i2c.readfrom_mem, 0x51, 0, 1) == errno
    bench.bus(name).unplug()
    assert errno_of(i2c.readfrom_mem, 0x50, 0, 1) == errno
    bench.bus(name).plug()
    assert i2c.scan() == [0x50]


def test_chosen_transfers_fail_though_a_scan_succeeds():
    bench, i2c, memory = connect()
    bench.bus(0).fail(2, after=1, at_byte=2)
    i2c.writeto_mem(0x50, 0, b"ab")
    assert i2c.scan() == [0x50]
    assert [errno_of(i2c.writeto_mem, 0x50, 0, b"cd") for _ in range(2)] == [5, 5]
    assert i2c.readfrom_mem(0x50, 0, 2) == memory.cells[:2] == b"cb"


@pytest.mark.parametrize(("mcu", "errno"), [("rp2040", 110), ("esp32", 116)])
def test_a_held_sda_needs_nine_clocks_and_a_new_bus_object(mcu, errno):
    bench, i2c, _ = connect(mcu)
    bench.bus(0).hold_sda()
    bench.hard_reset()
    i2c = bench.machine.I2C(0, sda=4, scl=5)
    assert errno_of(i2c.readfrom_mem, 0x50, 0, 1) == errno
    pin = bench.machine.Pin
    scl, sda, levels = pin(5, pin.OPEN_DRAIN, value=1), pin(4, pin.IN), []
    for _ in range(9):
        scl(0), scl(1)
        levels.append(sda())
    assert levels == [0] * 8 + [1]
    assert errno_of(i2c.readfrom_mem, 0x50, 0, 1) == errno
    assert bench.machine.I2C(0, sda=sda, scl=scl).readfrom_mem(0x50, 0, 1) == b"\0"


def test_soft_i2c_takes_a_held_sda_for_zeros():
    bench, i2c, memory = connect(name="soft")
    memory.cells[0] = 7
    bench.bus("soft").hold_sda(math.inf)
    assert [i2c.readfrom_mem(0x50, 0, 1) for _ in range(2)] == [b"\0", b"\0"]
    bench.bus("soft").hold_sda()
    assert [i2c.readfrom_mem(0x50, 0, 1) for _ in range(2)] == [b"\0", b"\7"]


def test_pins_belong_to_a_bus():
    bench, _, _ = connect()
    with pytest.raises(ValueError, match="bad SCL pin"):
        bench.machine.I2C(1, sda=4, scl=5)
    with pytest.raises(ValueError, match="bad SDA pin"):
        bench.machine.I2C(0, sda=6, scl=5)
    assert bench.machine.I2C(0, sda=8, scl=9).scan() == []
    with pytest.raises(ValueError, match="doesn't exist"):
        Bench(mcu="esp32c3").machine.I2C(1)


def test_the_log_is_bounded():
    bench, i2c, _ = connect()
    for _ in range(1100):
        i2c.writeto(0x50, b"\0")
    assert (len(bench.bus(0).transfers), bench.bus(0).count) == (1000, 1100)


def test_only_esp32_raises_when_a_data_byte_is_refused():
    assert connect()[1].writeto(0x50, b"\x1eabc") == 2
    assert errno_of(connect("esp32")[1].writeto, 0x50, b"\x1eabc") == 19
