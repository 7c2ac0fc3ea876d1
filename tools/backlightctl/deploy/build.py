"""The tree of files that goes on a board, and the `build` command."""

import contextlib
import json
import subprocess
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from backlight_sim._paths import FIRMWARE
from backlight_sim.boot_file import boot_source
from backlightctl import output
from backlightctl.commands.check import checked
from backlightctl.config.board_file import Config
from backlightctl.errors import BadInput, CommandError
from backlightctl.options import Board, Json, Source

BOOT = "boot.py"
CONFIG = "backlight.json"
PACKAGE = "lib/backlight"

_BOOT_MARK = b"# backlight boot v"
_MANIFEST = "manifest.py"
_TO_FREEZE = "firmware"
_MANIFEST_MARK = b"# backlight manifest"
# FROZEN_MANIFEST takes the place of the board's own manifest, which brings asyncio, networking and the like.
_MANIFEST_TEXT = b"""%b, for MicroPython's FROZEN_MANIFEST. `backlightctl build` replaces this file.
try:
    include("$(BOARD_DIR)/manifest.py")
except Exception as error:
    if not isinstance(error.__context__, FileNotFoundError):
        raise
    include("$(PORT_DIR)/boards/manifest.py")
include("%b/manifest.py")
""" % (_MANIFEST_MARK, _TO_FREEZE.encode())


def build(
    board: Board,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="Where to write the tree.")],
    source: Source = False,
    as_json: Json = False,
    frozen: Annotated[
        bool, typer.Option("--frozen", help="Write the sources and a manifest, to freeze into MicroPython.")
    ] = False,
) -> None:
    """Check a board file, and write the tree of files to copy to the board's root."""
    config = checked(board)
    paths = build_frozen(config, out) if frozen else build_tree(config, out, compiled=not source)
    sizes = {path.relative_to(out).as_posix(): path.stat().st_size for path in paths}
    wrote = f"Wrote {len(sizes)} files ({sum(sizes.values()) / 1000:.0f} kB) to {out}"
    if as_json:
        output.print_json({"out": str(out), "files": sizes})
    elif frozen:
        print(f"{wrote}.\nBuild MicroPython with FROZEN_MANIFEST={(out / _MANIFEST).resolve()}")
        print(f"Put that on the board, and then run: backlightctl flash {board}")
    else:
        print(f"{wrote}, for the board's root.")


def sources() -> dict[str, bytes]:
    """The package's modules, by paths such as backlight/__init__.py."""
    paths = sorted((FIRMWARE / "backlight").rglob("*.py"))
    return {path.relative_to(FIRMWARE).as_posix(): path.read_bytes() for path in paths}


def settings_files(config: Config) -> dict[str, bytes]:
    """The files that are this board's own, and all that it needs beside a frozen copy."""
    # MicroPython's json reads UTF-8, but not the surrogate pairs that escaping would make.
    return {
        BOOT: boot_source(config).encode(),
        CONFIG: json.dumps(config, ensure_ascii=False).encode() + b"\n",
    }


def board_files(config: Config, compiled: bool = True) -> dict[str, bytes]:
    """Every file for the board, by its path from the board's root."""
    files = {}
    for name, source in sources().items():
        if compiled:
            path = f"lib/{name.removesuffix('.py')}.mpy"
            files[path] = compile_module("/" + path, source)  # import keeps this name anyway, so it is free
        else:
            files[f"lib/{name}"] = source
    return files | settings_files(config)


def build_tree(config: Config, out_dir: str | Path, compiled: bool = True) -> list[Path]:
    """Write the board's files under `out_dir`, in place of an earlier build. Returns their paths."""
    files = board_files(config, compiled)
    with _writing():
        if _is_frozen_build(Path(out_dir)):
            raise BadInput(
                f"--out: {out_dir} holds a build to freeze, which a board must not get; build elsewhere"
            )
        return _replace(Path(out_dir), files, [PACKAGE])


def build_frozen(config: Config, root: Path) -> list[Path]:
    """Like build_tree(), but with the package as sources, under a manifest."""
    firmware = {_MANIFEST: (FIRMWARE / _MANIFEST).read_bytes()} | sources()
    files = {_MANIFEST: _MANIFEST_TEXT} | {f"{_TO_FREEZE}/{name}": data for name, data in firmware.items()}
    with _writing():
        if not _is_frozen_build(root):
            for path in root / _MANIFEST, root / _TO_FREEZE:
                if path.exists():
                    raise BadInput(f"--out: {path} is not from an earlier build; build elsewhere")
        return _replace(root, files | settings_files(config), [PACKAGE, f"{_TO_FREEZE}/backlight"])


def _is_frozen_build(root: Path) -> bool:
    return (root / _MANIFEST).is_file() and (root / _MANIFEST).read_bytes().startswith(_MANIFEST_MARK)


def _replace(root: Path, content: dict[str, bytes], packages: list[str]) -> list[Path]:
    files = {root / name: data for name, data in content.items()}
    if (root / BOOT).exists() and not is_our_boot((root / BOOT).read_bytes()):
        raise BadInput(f"--out: {root / BOOT} is your own; rename it boot_user.py, or build elsewhere")
    if (root / BOOT).resolve() == (FIRMWARE / BOOT).resolve():
        raise BadInput(f"--out: {root} is the firmware's source; build elsewhere")
    # A stale .py would be imported in preference to a new .mpy, or be frozen with the rest.
    for package in packages:
        for old in (root / package).rglob("*"):
            if old.suffix in (".py", ".mpy") and old not in files:
                old.unlink()
    for path, data in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    return list(files)


@contextlib.contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BadInput(f"--out: cannot write {error.filename}: {error.strerror}") from None


def is_our_boot(source: bytes) -> bool:
    """Whether a boot.py began as ours. It may have been edited since."""
    return source.removeprefix(b"\xef\xbb\xbf").startswith(_BOOT_MARK)


@cache
def compile_module(name: str, source: bytes) -> bytes:
    import mpy_cross

    with tempfile.TemporaryDirectory() as folder:
        py, mpy = Path(folder, "module.py"), Path(folder, "module.mpy")
        py.write_bytes(source)
        # -O3 drops line numbers, which take 1.5 KB of the board's RAM; --source keeps them.
        # -s is the name in tracebacks, which would otherwise be a path on this computer.
        compiler = mpy_cross.run(
            "-O3", "-s", name, "-o", mpy, py, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        complaint = compiler.communicate()[0].decode(errors="replace")
        if compiler.returncode:
            raise CommandError(f"mpy-cross cannot compile {name}: {complaint.strip()}")
        return mpy.read_bytes()
