# ruff: noqa: F821
# mypy: disable-error-code="name-defined,untyped-decorator,call-overload"
"""The PIO program of a pulse train. asm_pio supplies the instruction names."""

import rp2


def train(low_us: int, high_us: int) -> object:
    """For a clock of 1 MHz. A word is 0 to go low, or lead << 6 | pulses + 1."""

    @rp2.asm_pio(set_init=rp2.PIO.OUT_LOW, out_shiftdir=rp2.PIO.SHIFT_RIGHT)
    def program() -> None:
        label("next")
        pull()
        out(x, 6)
        out(y, 26)
        jmp(x_dec, "high")
        set(pins, 0)
        jmp("next")
        label("high")
        set(pins, 1)
        label("lead")
        jmp(y_dec, "lead")
        jmp("count")
        label("pulse")
        set(pins, 0)[low_us - 1]
        set(pins, 1)[high_us - 2]
        label("count")
        jmp(x_dec, "pulse")

    return program
