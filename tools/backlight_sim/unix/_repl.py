"""What a board says on its serial port: the friendly REPL, the raw REPL and raw paste.

The unix port has a REPL of its own, but no timer can run while that one waits for a key, and a Ctrl-C at
the wrong moment ends the process. So the host keeps the dialogue, and MicroPython compiles and runs the code.
"""

import re
import struct
from typing import NoReturn

from ._line_editor import LineEditor
from ._processor import Processor, SoftReset
from ._serial_port import SerialPort

_CTRL_A, _CTRL_B, _CTRL_C, _CTRL_D, _CTRL_E = range(1, 6)
_END = b"\x04"
_PASTE_WINDOW = 128
_BLOCK = re.compile(rb"@|(if|while|for|try|with|def|class|async)\b")
_TEXT_OR_COMMENT = re.compile(
    rb"""('{3}|"{3}).*?\1|(?P<unclosed>'{3}|"{3})|(['"])(\\.|[^\\\n])*?\3|#[^\n]*""", re.DOTALL
)


class Repl:
    def __init__(self, port: SerialPort, processor: Processor, raw: bool) -> None:
        self.raw = raw  # outlasts a soft reset
        self._port = port
        self._processor = processor
        self._read = processor.read_byte
        self._editor = LineEditor(self._read, port.write, processor.names)

    def serve(self) -> NoReturn:
        """Run until a reset, which comes as an exception."""
        while True:
            if self.raw:
                self._serve_raw()
            else:
                self._serve_friendly()
            self.raw = not self.raw

    def _serve_friendly(self) -> None:
        self._greet()
        while True:
            line = self._editor.read_line(b">>> ")
            if isinstance(line, bytes):
                self._run_typed(self._rest_of_statement(line), "single")
                continue
            self._port.write(b"\r\n")
            if line == _CTRL_A:
                return
            if line == _CTRL_B:
                self._greet()
            elif line == _CTRL_D:
                raise SoftReset
            elif line == _CTRL_E:
                self._run_typed(self._pasted(), "exec")

    def _greet(self) -> None:
        self._port.print(f'{self._processor.banner}\nType "help()" for more information.\n'.encode())

    def _rest_of_statement(self, source: bytes) -> bytes:
        while _is_unfinished(source):
            line = self._editor.read_line(b"... ")
            if isinstance(line, int):
                self._port.write(b"\r\n")
                return source if line == _CTRL_D else b""
            source += b"\n" + line
        return source

    def _pasted(self) -> bytes:
        self._port.write(b"paste mode; Ctrl-C to cancel, Ctrl-D to finish\r\n=== ")
        source = bytearray()
        while (key := self._read()) not in (_CTRL_C, _CTRL_D):
            source.append(key)
            self._port.write(b"\r\n=== " if key == ord("\r") else bytes([key]))
        self._port.write(b"\r\n")
        return bytes(source) if key == _CTRL_D else b""

    def _run_typed(self, source: bytes, mode: str) -> None:
        if source.strip():
            outcome = self._processor.execute(source, mode)
            self._port.print(outcome.traceback)
            if outcome.exited:
                raise SoftReset

    def _serve_raw(self) -> None:
        greeting = b"raw REPL; CTRL-B to exit\r\n>"
        self._port.write(greeting)
        source = bytearray()
        while (key := self._read()) != _CTRL_B:
            if key == _CTRL_A and len(source) == 2 and source[0] == _CTRL_E:
                self._raw_paste(version=source[1])
            elif key == _CTRL_A:
                self._port.write(greeting)
            elif key == _CTRL_D and source:
                self._port.write(b"OK")
                self._run_raw(bytes(source))
            elif key == _CTRL_D:
                self._port.write(b"OK\r\n")
                raise SoftReset
            elif key != _CTRL_C:
                source.append(key)
                continue
            source.clear()
        self._port.write(b"\r\n")

    def _raw_paste(self, version: int) -> None:
        if version != ord("A"):
            self._port.write(b"R\x00>")
            return
        self._port.write(b"R\x01" + struct.pack("<H", _PASTE_WINDOW) + b"\x01")
        source = bytearray()
        while (key := self._read()) not in (_CTRL_C, _CTRL_D):
            source.append(key)
            if len(source) % _PASTE_WINDOW == 0:
                self._port.write(b"\x01")
        self._port.write(_END)
        if key == _CTRL_D:
            self._run_raw(bytes(source))
        else:
            self._port.print(_END + b"KeyboardInterrupt: \n" + _END + b">")

    def _run_raw(self, source: bytes) -> None:
        outcome = self._processor.execute(source, "exec")
        self._port.print(_END + outcome.traceback + _END)
        if outcome.exited:
            raise SoftReset
        self._port.write(b">")


def _is_unfinished(source: bytes) -> bool:
    if any(match["unclosed"] for match in _TEXT_OR_COMMENT.finditer(source)):
        return True
    code = _TEXT_OR_COMMENT.sub(b"0", source)
    open_brackets = sum(map(code.count, b"([{")) - sum(map(code.count, b")]}"))
    if open_brackets > 0 or code.endswith(b"\\"):
        return True
    return bool(_BLOCK.match(source) and source.rpartition(b"\n")[2].strip())
