"""python -m benchmarks, or `make bench`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table

from backlight_sim.rp2040 import NoImage, Pico

from .boards import CHIPS
from .figure import COLUMNS, Figure, fill_page, markdown
from .measure import GROUPS, Rig

_PAGE = Path(__file__).resolve().parents[1] / "docs" / "measurements.md"


def main(
    groups: Annotated[list[str] | None, typer.Argument(help=f"Only these: {', '.join(GROUPS)}.")] = None,
    chip: Annotated[list[str] | None, typer.Option(help="Only this chip. Repeatable.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")] = False,
    write: Annotated[bool, typer.Option("--write", help="Put the tables in docs/measurements.md.")] = False,
) -> None:
    """Measure the firmware on an emulated RP2040."""
    chosen = _choose("GROUPS", [name.lower() for name in groups or []], list(GROUPS))
    rig = Rig(_choose("--chip", [name.upper() for name in chip or []], list(CHIPS)))
    if write and (groups or chip):
        raise typer.BadParameter("the page holds one whole run; name no group or chip", param_hint="--write")
    try:
        bare = Pico()
    except NoImage as error:
        print(error, file=sys.stderr)
        raise typer.Exit(2) from None
    bare.boot()
    version = bare.eval("__import__('os').uname().release")

    console = Console(quiet=as_json, highlight=False)
    console.print(f"MicroPython {version} on an emulated RP2040. Emulated time is not silicon time.")
    results = {}
    for name in chosen:
        title, measure = GROUPS[name]
        with console.status(title):
            results[name] = list(measure(rig))
        console.print(_table(title, results[name]))

    summary = _summary([figure for figures in results.values() for figure in figures], version)
    console.print(summary)
    if as_json:
        listed = {name: [figure.as_json() for figure in figures] for name, figures in results.items()}
        print(json.dumps({"micropython": version, "figures": listed}, indent=2))
    if write:
        parts = {"summary": summary + "\n", **{name: markdown(results[name]) for name in results}}
        _PAGE.write_text(fill_page(_PAGE.read_text(encoding="utf-8"), parts), encoding="utf-8")


def _choose(option: str, asked: list[str], known: list[str]) -> list[str]:
    for name in asked:
        if name not in known:
            raise typer.BadParameter(f"{name} is not one of {', '.join(known)}", param_hint=option)
    return [name for name in known if name in asked or not asked]


def _table(title: str, figures: list[Figure]) -> Table:
    table = Table(*COLUMNS, title=title, title_justify="left")
    table.columns[1].justify = table.columns[2].justify = "right"
    for figure in figures:
        name, *rest = figure.cells()
        table.add_row(name.replace("`", ""), *rest, style="bold red" if figure.met is False else None)
    return table


def _summary(figures: list[Figure], version: str) -> str:
    results = [figure.met for figure in figures]
    return f"MicroPython {version}: {results.count(True)} targets met, {results.count(False)} missed."


if __name__ == "__main__":
    typer.run(main)
