"""The firmware keeps its shape, and the tools keep to its written contract."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

from backlight_sim._paths import FIRMWARE

ROOT = Path(__file__).parents[2]
PACKAGE = FIRMWARE / "backlight"


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def test_arrows_point_down_and_make_no_circle():
    lint = "from importlinter.cli import lint_imports_command; lint_imports_command(['--no-cache'])"
    env = os.environ | {"PYTHONPATH": str(FIRMWARE)}
    done = subprocess.run(
        [sys.executable, "-c", lint], cwd=ROOT, env=env, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "3 kept" in done.stdout


def test_no_driver_names_a_layer_above_it():
    above = re.compile(r"dimmer|supervisor|scheduler|engine|limits|fade|saver|curve", re.IGNORECASE)
    names = {
        getattr(node, "attr", None) or getattr(node, "id", "")
        for path in [*PACKAGE.glob("chips/*.py"), *PACKAGE.glob("ports/*.py")]
        for node in nodes(path)
    }
    assert "_on_change" in names
    assert [name for name in names if above.search(name)] == []


def test_only_what_may_stay_unloaded_is_imported_inside_a_function():
    found = {
        getattr(inner, "module", None) or inner.names[0].name
        for path in PACKAGE.rglob("*.py")
        for function in nodes(path)
        if isinstance(function, ast.FunctionDef | ast.AsyncFunctionDef)
        for inner in ast.walk(function)
        if isinstance(inner, ast.Import | ast.ImportFrom)
    }
    assert found == {
        "_startup",
        "_serve",
        "_words",
        "_options",
        "_max20446b_decode",
        "_knob",
        "_notes",
        "ports.analog",
        "ports.pwm",
        "asyncio",
        "gc",
    }


def test_the_tools_use_only_the_private_names_that_the_contract_lists():
    contracts = (ROOT / "docs/architecture.md").read_text(encoding="utf-8").split("### Contracts")[1]
    written = contracts.split("###")[0] + ast.get_docstring(next(nodes(PACKAGE / "chips/__init__.py")))
    allowed = set(re.findall(r"\w+", written))
    # By what it is reached through, as the tools have private names too. Text sent to a board counts.
    reached = re.compile(
        r"\b(?:backlight|chip|light|bl|Controls|controls)\.(_[A-Za-z]\w*)|\b(?:dimmer|scheduler)\.(\w+)|\)\.(_PINS)"
    )
    used = {
        name
        for folder in ("backlightctl", "backlight_sim")
        for path in (ROOT / "tools" / folder).rglob("*.py")
        if path.parent.name != "models"  # these have a `light` of their own
        for match in reached.finditer(path.read_text(encoding="utf-8"))
        for name in match.groups()
        if name
    }
    assert {"_guard", "borrower", "_PINS"} <= used
    assert used - allowed == set()
