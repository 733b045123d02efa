"""Imports run down the list of layers, never up."""

import ast

from cli import ROOT

LAYERS = ["commands", "pipeline", "formats", "align", "search", "construct", "index", "jit", "errors"]


def test_no_import_runs_uphill():
    package, imports = ROOT / "moverb_cli", []
    for path in package.rglob("*.py"):
        layer = path.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if layer in LAYERS and isinstance(node, ast.ImportFrom) and node.module.startswith("moverb_cli."):
                imports.append((path.name, layer, node.module.split(".")[1]))
    assert len(imports) > 100
    assert [each for each in imports if LAYERS.index(each[2]) < LAYERS.index(each[1])] == []
