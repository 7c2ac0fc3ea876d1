"""Runs in MicroPython: a stand-in Pico with one PWM light, on which real threads run with no lock.

The virtual board has one thread. Here, as on a Pico, callbacks run only on the main one, and also inside the
flash driver under a real littlefs. Time passes only while the main thread sleeps or writes, so a busy host
changes no result. Arguments: the firmware's folder, the board's configuration, the program's path, and the
microseconds that a millisecond takes. The program has `board`, which is this module.
"""

import _thread
import json
import micropython
import os
import sys
import time
import vfs

FIRMWARE, CONFIG, PROGRAM, PACE_US = sys.argv[1:]
LIGHT = json.loads(CONFIG)["lights"][0]
with open(PROGRAM) as file:
    SOURCE = file.read()
MAIN = _thread.get_ident()
TICKS = 1 << 30
BLOCK, BLOCKS, ERASE_MS = 4096, 32, 30

now = 0
collisions = 0  # of two callers in the PWM, or in the flash, at once
writing = False
timers, levels, duties = [], {}, {}
storage = bytearray(BLOCK * BLOCKS)
in_pwm = _thread.allocate_lock()


def light():
    """The share of full light."""
    return levels.get(LIGHT["en"], 0) * duties.get(LIGHT["dim"], 0) / 65535


def sleep_ms(ms):
    global now
    end = now + ms
    while now < end:
        time.sleep_us(int(PACE_US))
        if _thread.get_ident() == MAIN:
            now += 1
            for timer in timers:
                timer.count()


def sleep_us(us):
    sleep_ms((us + 999) // 1000)


class Timer:
    def __init__(self, number):
        self.period = self.left = 0
        self.queued = False
        timers.append(self)

    def init(self, period, callback):
        self.callback = callback
        self.period = self.left = period

    def deinit(self):
        self.period = 0

    def count(self):
        self.left -= 1
        if self.period and self.left <= 0 and not self.queued:
            self.left, self.queued = self.period, True
            micropython.schedule(Timer.fire, self)

    def fire(self):
        self.queued = False
        self.callback(self)


class Pin:
    IN, OUT, PULL_UP, PULL_DOWN, IRQ_FALLING, IRQ_RISING = 0, 1, 1, 2, 4, 8

    def __init__(self, gpio):
        self.gpio = gpio

    def __repr__(self):
        return f"Pin({self.gpio})"

    def init(self, mode=None, pull=None, value=None):
        self.value(value)

    def value(self, level=None):
        if level is not None:
            levels[self.gpio] = int(level)
        return levels.get(self.gpio, 1)

    __call__ = value

    def irq(self, handler, trigger=0, hard=False):
        pass


class Pwm:
    def __init__(self, pin, freq, duty_u16):
        self.gpio = pin.gpio
        self.duty_u16(duty_u16)

    def duty_u16(self, duty):
        global collisions
        collisions += in_pwm.locked()
        with in_pwm:
            time.sleep_us(20)  # which gives the other thread its chance, even on one core
            duties[self.gpio] = duty


class Flash:
    def __init__(self):
        pass

    def readblocks(self, block, data, offset=0):
        global collisions
        collisions += writing
        start = block * BLOCK + offset
        data[:] = memoryview(storage)[start : start + len(data)]

    def writeblocks(self, block, data, offset=0):
        global writing
        start = block * BLOCK + offset
        storage[start : start + len(data)] = data
        writing = True
        sleep_ms(ERASE_MS if not offset else 1)
        writing = False

    def ioctl(self, operation, argument):
        return {4: BLOCKS, 5: BLOCK}.get(operation, 0)


class Module:
    def __init__(self, like=None, **members):
        for name, member in (dict(like.__dict__ if like else {}) | members).items():
            setattr(self, name, member)


vfs.VfsLfs2.mkfs(Flash(), progsize=256)
vfs.umount("/")
vfs.mount(vfs.VfsLfs2(Flash(), progsize=256), "/")
vfs.mount(vfs.VfsPosix(FIRMWARE), "/lib")
with open("/backlight.json", "w") as file:
    file.write(CONFIG)
sys.path[:] = ["/lib"]
sys.modules.update(
    machine=Module(Pin=Pin, PWM=Pwm, Timer=Timer, freq=lambda: 125_000_000),
    micropython=Module(micropython, stack_use=int),  # the host's frames say nothing of a Pico's
    rp2=Module(Flash=Flash),
    os=Module(os, uname=lambda: Module(machine="A board with RP2040")),
    sys=Module(sys, platform="rp2", path=sys.path, modules=sys.modules),
    time=Module(
        sleep_ms=sleep_ms,
        sleep_us=sleep_us,
        ticks_ms=lambda: now % TICKS,
        ticks_us=lambda: now * 1000 % TICKS,
        ticks_add=lambda ticks, delta: (ticks + delta) % TICKS,
        ticks_diff=lambda end, start: (end - start + TICKS // 2) % TICKS - TICKS // 2,
    ),
)
names = {"board": __import__("__main__")}
__import__("backlight")._boot(names)
names["bl"] = names["lights"][LIGHT["name"]]
exec(SOURCE, names)
