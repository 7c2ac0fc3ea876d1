"""python -m backlight_sim.rp2040: boot a built tree on the emulated Pico, and run code there."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer

from . import BoardError, NoImage, Pico, SerialPort


def main(
    tree: Annotated[
        Path | None,
        typer.Argument(help="From `backlightctl build BOARD --out TREE`.", exists=True, file_okay=False),
    ] = None,
    code: Annotated[list[str] | None, typer.Option("--code", "-c", help="Code to run. Repeatable.")] = None,
    script: Annotated[
        Path | None, typer.Option("--file", "-f", help="A file to run.", exists=True, dir_okay=False)
    ] = None,
    serve: Annotated[bool, typer.Option("--serve", help="Then offer a serial port, until Ctrl-C.")] = False,
) -> None:
    """Boot TREE on an emulated Pico, with the chip models on its pins, and print what the code prints."""
    try:
        pico = Pico(tree)
        pico.boot()
        for source in [*(code or []), *([script.read_text()] if script else [])]:
            print(pico.exec(source, within_ms=60_000), end="", flush=True)
    except (NoImage, BoardError) as error:
        print(str(error).rstrip(), file=sys.stderr)
        raise typer.Exit(2 if isinstance(error, NoImage) else 1) from None
    if serve:
        with SerialPort(pico) as port, contextlib.suppress(KeyboardInterrupt):
            print(f"mpremote connect {port.path}", flush=True)
            port.serve(until=lambda: False)
    for violation in pico.violations:
        print(f"Datasheet rule broken: {violation}", file=sys.stderr)
    raise typer.Exit(1 if pico.violations else 0)


if __name__ == "__main__":
    typer.run(main)
