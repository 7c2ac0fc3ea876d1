"""One MCU, put together: its peripherals, as the built-in modules that firmware imports."""

import _thread
import traceback
from collections.abc import Callable
from types import ModuleType, SimpleNamespace
from typing import Any

from ..clock import US, Clock
from . import analog, pio_assembler
from .bus import Buses
from .console import stdout
from .cpu import Cpu, Reboot, access, fit, whole
from .facts import MCUS
from .flash import BlockDevice, Flash
from .i2c import HardI2c, SoftI2c
from .pin import Esp32Pin, Rp2Pin
from .pio import Pio, StateMachine
from .pwm_esp32 import Esp32Pwm
from .pwm_rp2 import Rp2Pwm
from .rmt import Rmt
from .sleep import Sleep
from .ticks import Ticks
from .timers import Timer, Watchdog

_OLDEST = (1, 24)
_LAST_PATCH: dict[tuple[int, ...], int] = {(1, 24): 1, (1, 26): 1}  # what a release means without its patch
_MPY_VERSION = 6 | 3 << 8
_TIME = ("ticks_ms", "ticks_us", "ticks_diff", "ticks_add", "sleep", "sleep_ms", "sleep_us", "time")
_OS = ("rename", "remove", "mkdir", "stat", "listdir")


def _module(name: str, /, **members: Any) -> ModuleType:
    module = ModuleType(name)
    vars(module).update(members)
    return module


def _unchanged(value: Any) -> Any:
    return value


def _nothing(*args: object) -> None:
    """For calls that tune the heap or the flash cache, neither of which is simulated."""


class Board:
    def __init__(self, clock: Clock, mcu: str, version: tuple[int, ...], ticks_ms: int) -> None:
        if mcu not in MCUS:
            raise ValueError(f"mcu: {mcu!r} is not simulated; use one of {', '.join(MCUS)}")
        if version < _OLDEST:
            raise ValueError(f"micropython: {version} is not simulated; use {_OLDEST} or newer")
        version = (*version, _LAST_PATCH.get(version, 0))[:3]
        self.cpu = self._cpu = cpu = Cpu(clock, MCUS[mcu], version)
        self.buses = Buses()
        self.flash = Flash(cpu)
        self.ticks = Ticks(cpu, ticks_ms)
        self.timer = fit(Timer, "Timer", cpu)
        self._pwm = fit(Rp2Pwm, "PWM", cpu) if cpu.rp2 else fit(Esp32Pwm, "PWM", cpu)
        self._threshold = -1
        modules = (
            self._machine(),
            self._port(),
            self._sys(),
            _module("time", **{name: getattr(self.ticks, name) for name in _TIME}),
            _module(
                "os", sync=_nothing, uname=self._uname, **{name: getattr(self.flash, name) for name in _OS}
            ),
            _module(
                "vfs",
                VfsLfs2=lambda device, **_: SimpleNamespace(device=device),
                mount=self.flash.mount,
                umount=self.flash.umount,
            ),
            _module("_thread", get_ident=lambda: 1, allocate_lock=_thread.allocate_lock),
            _module("gc", collect=_nothing, enable=_nothing, disable=_nothing, threshold=self._gc_threshold),
            _module("errno", errorcode={code: name for name, code in cpu.errno.items()}, **cpu.errno),
            _module(
                "micropython",
                const=_unchanged,
                native=_unchanged,
                schedule=self._schedule,
                stack_use=int,
                alloc_emergency_exception_buf=_nothing,
            ),
        )
        self.modules = {module.__name__: module for module in modules}

    def _gc_threshold(self, amount: int | None = None) -> int | None:
        if amount is None:
            return self._threshold
        self._threshold = max(amount, -1)
        return None

    def _machine(self) -> ModuleType:
        cpu = self.cpu
        watchdog = fit(Watchdog, "WDT", cpu)
        sleep = Sleep(cpu, self._pwm, self.timer, watchdog)
        machine = _module(
            "machine",
            Pin=fit(Rp2Pin if cpu.rp2 else Esp32Pin, "Pin", cpu),
            ADC=fit(analog.Rp2Adc if cpu.rp2 else analog.Esp32Adc, "ADC", cpu),
            I2C=fit(HardI2c, "I2C", cpu, _buses=self.buses),
            SoftI2C=fit(SoftI2c, "SoftI2C", cpu, _buses=self.buses),
            WDT=watchdog,
            PWM=self._pwm,
            Timer=self.timer,
            freq=self._freq,
            lightsleep=sleep.lightsleep,
            deepsleep=sleep.deepsleep,
            idle=lambda: cpu.idle(100 * US),
            reset=lambda: cpu.crash(Reboot("machine.reset()")),
        )
        if not cpu.rp2:
            vars(machine).update(SOFT_RESET=5, reset_cause=lambda: 5 if cpu.was_soft_reset else 1)
        if cpu.facts.dac:
            vars(machine)["DAC"] = fit(analog.Dac, "DAC", cpu)
        return machine

    def _port(self) -> ModuleType:
        if not self.cpu.rp2:
            return _module("esp32", RMT=fit(Rmt, "RMT", self.cpu))
        pio = fit(Pio, "PIO", self.cpu)
        device = fit(BlockDevice, "Flash", self.cpu)

        def mount(hard: bool) -> None:
            vars(module)["Flash"] = device
            self.flash.device = device()

        module = _module(
            "rp2",
            PIO=pio,
            StateMachine=fit(StateMachine, "StateMachine", self.cpu, _pio=pio),
            asm_pio=pio_assembler.asm_pio,
            asm_pio_encode=pio_assembler.asm_pio_encode,
            PIOASMError=pio_assembler.PIOASMError,
        )
        mount(True)
        self.cpu.on_reset.append(mount)
        return module

    def _sys(self) -> ModuleType:
        cpu = self.cpu
        console = stdout(cpu)

        def print_exception(error: BaseException, file: Any = console) -> None:
            for part in traceback.format_exception(error):
                file.write(part)

        return _module(
            "sys",
            platform=cpu.facts.port,
            implementation=SimpleNamespace(
                name="micropython",
                version=(*cpu.version, ""),
                _machine=cpu.facts.machine,
                _mpy=_MPY_VERSION,
            ),
            maxsize=2**31 - 1,
            byteorder="little",
            stdout=console,
            stderr=console,
            print_exception=print_exception,
        )

    def _uname(self) -> SimpleNamespace:
        about = self.modules["sys"].implementation
        port, release = self.cpu.facts.port, ".".join(map(str, about.version[:3]))
        return SimpleNamespace(
            sysname=port, nodename=port, release=release, version=f"v{release}", machine=about._machine
        )

    @access("freq")
    def _freq(self, hz: int | None = None, /) -> int | None:
        cpu = self.cpu
        if hz is None:
            return cpu.hz
        if cpu.rp2 and not 16_000_000 <= whole(hz) <= 266_000_000:
            raise ValueError("cannot change frequency")
        if not cpu.rp2 and whole(hz) // 1_000_000 not in (20, 40, 80, 160, 240):
            raise ValueError("frequency must be 20MHz, 40MHz, 80Mhz, 160MHz or 240MHz")
        cpu.hz = hz
        self._pwm._retime()
        return None

    def _schedule(self, callback: Callable[[Any], object], argument: object) -> None:
        if not self.cpu.schedule(callback, argument):
            raise RuntimeError("schedule queue full")
        self.cpu.clock.after(0, self.cpu.run_callbacks)
