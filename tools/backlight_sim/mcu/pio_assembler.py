"""`rp2.asm_pio`: turns a function into PIO instructions (RP2040 datasheet, section 3.4)."""

from array import array
from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType
from typing import Any, Self

JMP, OUT, PULL, MOV, SET = 0, 3, 4, 5, 7
PINS, X, Y, NULL, PINDIRS, PC, ISR, OSR = range(8)

_OPERANDS: dict[str, Any] = {
    **{"pins": PINS, "x": X, "y": Y, "null": NULL, "pindirs": PINDIRS, "pc": PC, "isr": ISR, "osr": OSR},
    **{"not_x": 1, "x_dec": 2, "not_y": 3, "y_dec": 4, "x_not_y": 5, "pin": 6, "not_osre": 7},
    **{"block": "block", "noblock": "noblock", "ifempty": "ifempty"},
    "invert": lambda source: source | 1 << 3,
    "reverse": lambda source: source | 2 << 3,
}


class PIOASMError(Exception):
    pass


@dataclass
class _Instruction:
    word: int
    target: object = None
    wait: int = 0
    sideset: int | None = None

    def delay(self, cycles: int) -> Self:
        self.wait = cycles
        return self

    __getitem__ = delay

    def side(self, value: int) -> Self:
        self.sideset = value
        return self


class _Listing:
    def __init__(self) -> None:
        self.instructions: list[_Instruction] = []
        self.labels: dict[object, int] = {}
        self.marks: dict[str, int] = {}

    def names(self) -> dict[str, Any]:
        return _OPERANDS | {
            "jmp": self._jmp,
            "label": self._label,
            "out": lambda to, bits: self._add(OUT, to, bits % 32),
            "mov": lambda to, source: self._add(MOV, to, source),
            "nop": lambda: self._add(MOV, Y, Y),
            "set": self._set,
            "pull": lambda *how: self._add(PULL, 4 | ("ifempty" in how) << 1 | ("noblock" not in how), 0),
            "wrap_target": lambda: self.marks.update(bottom=len(self.instructions)),
            "wrap": lambda: self.marks.update(top=len(self.instructions) - 1),
        }

    def encode(self, side_bits: int, optional: bool) -> "array[int]":
        """`side_bits` includes the enable bit of an optional side-set."""
        words = array("H")
        for instruction in self.instructions:
            word = instruction.word | instruction.wait << 8
            if not 0 <= instruction.wait < 32 >> side_bits:
                raise PIOASMError("delay too large")
            if instruction.sideset is not None:
                if not side_bits:
                    raise PIOASMError("no sideset")
                word |= optional << 12 | instruction.sideset << 13 - side_bits
            if instruction.target is not None:
                if instruction.target not in self.labels:
                    raise PIOASMError(f"unknown label {instruction.target}")
                word |= self.labels[instruction.target]
            words.append(word)
        return words

    def _add(self, opcode: int, first: int, second: int, target: object = None) -> _Instruction:
        self.instructions.append(_Instruction(opcode << 13 | first << 5 | second, target))
        return self.instructions[-1]

    def _jmp(self, *operands: Any) -> _Instruction:
        return self._add(JMP, operands[0] if len(operands) > 1 else 0, 0, operands[-1])

    def _set(self, to: int, value: int) -> _Instruction:
        if not 0 <= value < 32:
            raise PIOASMError("set takes 0 to 31")
        return self._add(SET, to, value)

    def _label(self, name: object) -> None:
        if name in self.labels:
            raise PIOASMError(f"duplicate label {name}")
        self.labels[name] = len(self.instructions)


def pin_modes(init: Any) -> tuple[int, ...]:
    """`set_init` and its kin, as one mode for each pin."""
    return () if init is None else (init,) if isinstance(init, int) else tuple(init)


def asm_pio(
    *,
    out_init: Any = None,
    set_init: Any = None,
    sideset_init: Any = None,
    out_shiftdir: int = 0,
    autopull: bool = False,
    pull_thresh: int = 32,
    fifo_join: int = 0,
) -> Callable[[Any], list[Any]]:
    """The program is the list that MicroPython makes: code, three offsets, two registers, pin modes."""

    def assemble(function: Any) -> list[Any]:
        listing = _Listing()
        # On the board the function sees no globals, but `const` values have been compiled into it.
        constants = {k: v for k, v in function.__globals__.items() if k.isupper() and isinstance(v, int)}
        FunctionType(function.__code__, constants | listing.names(), closure=function.__closure__)()
        side_pins = len(pin_modes(sideset_init))
        optional = side_pins > 0 and any(step.sideset is None for step in listing.instructions)
        code = listing.encode(side_pins + optional, optional)
        top, bottom = listing.marks.get("top", len(code) - 1), listing.marks.get("bottom", 0)
        execctrl = optional << 30 | top << 12 | bottom << 7
        shiftctrl = fifo_join << 30 | pull_thresh % 32 << 25 | out_shiftdir << 19 | autopull << 17
        return [code, -1, -1, -1, execctrl, shiftctrl, out_init, set_init, sideset_init]

    return assemble


def asm_pio_encode(instruction: str, sideset_count: int, sideset_opt: bool = False) -> int:
    listing = _Listing()
    exec(instruction, listing.names() | {"jmp": None})
    if len(listing.instructions) != 1:
        raise PIOASMError("expecting exactly 1 instruction")
    return listing.encode(sideset_count, bool(sideset_opt))[0]
