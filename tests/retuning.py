"""Changing the tuning for a test. Kernels keep the values that they were compiled with."""

import sys

from moverb_cli.mapping import tuning


def tune(monkeypatch, **values):
    """In every module that has imported it."""
    old = tuning.TUNING
    new = old._replace(**values)
    for name, module in list(sys.modules.items()):
        if name.startswith("moverb_cli.") and getattr(module, "TUNING", None) is old:
            monkeypatch.setattr(module, "TUNING", new)
