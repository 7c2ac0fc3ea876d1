"""Notes down what an `asm_pio` function says, for the host's assembler to hear."""

_STATEMENTS = "wrap_target wrap label word nop jmp wait in_ out push pull mov irq set"
_OPERANDS = (
    "gpio pins x y null pindirs pc status isr osr exec not_x x_dec not_y y_dec x_not_y pin not_osre "
    "noblock block iffull ifempty clear"
)
_MODIFIERS = "invert reverse rel"


class _Statement:
    def __init__(self, steps: list, name: str, operands: tuple) -> None:
        self._calls = [[name, operands]]
        steps.append(self._calls)

    def side(self, value: int) -> "_Statement":
        self._calls.append(["side", [value]])
        return self

    def delay(self, cycles: int) -> "_Statement":
        self._calls.append(["delay", [cycles]])
        return self

    __getitem__ = delay


def record(function: object) -> list:
    """One list of chained calls for each statement."""
    steps = []
    names = {name: {"name": name} for name in _OPERANDS.split()}
    for name in _MODIFIERS.split():
        names[name] = lambda operand, name=name: {"name": name, "of": operand}
    for name in _STATEMENTS.split():
        names[name] = lambda *operands, name=name: _Statement(steps, name, operands)
    # As on a board, the function sees these names in place of its module's.
    scope = function.__globals__
    saved = scope.copy()
    scope.clear()
    scope.update(names)
    try:
        function()
    finally:
        scope.clear()
        scope.update(saved)
    return steps
