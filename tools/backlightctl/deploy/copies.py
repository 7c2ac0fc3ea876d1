"""Which copy of the firmware a board runs. MicroPython looks in /, then at its frozen code, then in /lib."""

import hashlib

from backlightctl.deploy.build import PACKAGE, sources
from backlightctl.errors import Unreachable
from backlightctl.remote.repl import Repl

_FROZEN = ".frozen"
_IN_THE_ROOT = ("backlight", "backlight.py", "backlight.mpy")

# Frozen code can be found only by importing it. A copy from 0.2.0 or earlier has no digest, and importing
# its package would disturb the lights that run. Every `_checks` is inert, and a slash reaches that alone.
_FIND_FROZEN = """
import sys
path, sys.path[:] = sys.path[:], [frozen]
try:
 for name in '_backlight_frozen', 'backlight/_checks':
  try:
   __import__(name)
  except ImportError:
   continue
  return getattr(sys.modules.pop(name), 'DIGEST', 'unknown')
finally:
 sys.path[:] = path
"""

_FIND_RUNNING = """
import backlight
return getattr(backlight, '__path__', None) or backlight.__file__
"""


def own_digest() -> str:
    """What firmware/manifest.py makes of our sources."""
    text = "".join(f"{name}\0{source.decode()}\0" for name, source in sorted(sources().items()))
    return hashlib.sha256(text.replace("\r\n", "\n").encode()).hexdigest()


def has_ours_frozen(repl: Repl, root: list[str]) -> bool:
    """Refuses a board on which another copy would run in place of ours. `root` lists its top folder."""
    for name in _IN_THE_ROOT:
        if name in root:
            raise Unreachable(
                f"the board would import /{name} in place of this firmware; rename it or remove it, "
                "and flash again"
            )
    digest = repl.run(_FIND_FROZEN, frozen=_FROZEN)
    if digest not in (None, own_digest()):
        raise Unreachable(
            "the board's MicroPython has another version of the firmware frozen in, which files cannot "
            "replace; build it again from `backlightctl build BOARD --frozen --out DIR`, or put an "
            "official MicroPython on the board"
        )
    return digest is not None


def require_running(repl: Repl, frozen: bool) -> None:
    """After the reset, in case the board has some other place that it searches first."""
    expected = f"{_FROZEN}/backlight" if frozen else f"/{PACKAGE}"
    found = repl.run(_FIND_RUNNING)
    if found.lstrip("/") != expected.lstrip("/"):
        raise Unreachable(f"the board runs {found}, not {expected}; remove that copy, and flash again")
