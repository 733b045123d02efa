"""Runs the command as a user would."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "moverb_cli"]


def moverb(*args, stdin=None, check=True, **options):
    result = subprocess.run(
        [*COMMAND, *map(str, args)], input=stdin or b"", capture_output=True, timeout=600, **options
    )
    assert b"Traceback" not in result.stderr, result.stderr.decode(errors="replace")
    if check:
        assert result.returncode == 0, result.stderr.decode(errors="replace")
    return result
