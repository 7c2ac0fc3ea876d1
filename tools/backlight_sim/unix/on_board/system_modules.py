"""`sys`, `os`, `vfs` and `micropython` as a board has them: the MCU's names, and no way to the host."""

import binascii
import collections
import errno
import io
import micropython
import os
import sys
import vfs

from host_link import ask
from proxies import new_module, schedule

_HOST_ONLY = ("system", "getenv", "putenv", "unsetenv", "errno", "VfsPosix", "executable", "atexit")
_POLL, _READABLE = 3, 1  # MP_STREAM_POLL and its flag


class _Console(io.IOBase):
    """Reads and writes the serial port, byte for byte."""

    def readinto(self, buffer: bytearray, count: int | None = None) -> int:
        data = _Console.read(self, len(buffer) if count is None else min(count, len(buffer)))
        buffer[: len(data)] = data
        return len(data)

    def read(self, count: int = 1) -> bytes:
        return binascii.unhexlify(ask("read", count))

    def write(self, data: bytes, count: int | None = None) -> int:
        data = data[:count]
        ask("write", binascii.hexlify(data).decode())
        return len(data)

    def ioctl(self, request: int, flags: int) -> int:
        if request != _POLL:
            return -1
        return flags if flags & _READABLE and ask("readable") else flags & ~_READABLE


class _TextConsole(_Console):
    buffer = _Console()

    def read(self, count: int = 1) -> str:
        return self.buffer.read(count).decode().replace("\r", "\n")

    def readline(self) -> str:
        line = ""
        while not line.endswith("\n"):
            line += self.read()
        return line

    def write(self, data: str) -> int:
        return sys.stdout.write(data)


def _littlefs(device: object, **options: int) -> object:
    """The board's files are a folder of the host's, so its flash holds no file system."""
    if hasattr(device, "_handle"):
        raise OSError(errno.ENODEV)
    return vfs.VfsLfs2(device, **options)


def read_line(prompt: str = "") -> str:
    return ask("input", str(prompt))


def build(mcu: dict) -> dict:
    console = _TextConsole()
    implementation = collections.namedtuple("implementation", "name version _machine _mpy")(
        "micropython",
        tuple(mcu["version"]),
        mcu["machine"],
        sys.implementation._mpy & 0x3FF,  # without the host's architecture: bytecode only
    )
    release = ".".join(str(part) for part in mcu["version"][:3])
    uname = collections.namedtuple("uname", "sysname nodename release version machine")(
        mcu["platform"], mcu["platform"], release, "v" + release, mcu["machine"]
    )
    return {
        "sys": _like(
            sys,
            platform=mcu["platform"],
            implementation=implementation,
            path=sys.path,
            stdin=console,
            stdout=console,
            stderr=console,
        ),
        "os": _like(os, uname=lambda: uname, sync=lambda: None),
        "vfs": _like(vfs, VfsLfs2=_littlefs),
        "micropython": _like(
            micropython,
            schedule=schedule,
            stack_use=int,  # the host's frames say nothing of a board's
            kbd_intr=lambda key: ask("interrupt_key", key),
            alloc_emergency_exception_buf=lambda size: None,
        ),
    }


def _like(module: object, **changes: object) -> object:
    members = {name: value for name, value in module.__dict__.items() if name not in _HOST_ONLY}
    members.update(changes)
    return new_module(module.__name__, members)
