"""Imports run down the list of layers, never up."""

import ast

from cli import ROOT

LAYERS = [
    "commands",
    "api",
    "pipeline",
    "writers",
    "analysis",
    "mapping",
    "sets",
    "search",
    "construct",
    "dp",
    "index",
    "readers",
    "streams",
    "jit",
    "errors",
]


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "the compile cache follows only absolute imports"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_import_runs_uphill():
    package = ROOT / "moverb_cli"
    imports = [
        (path.name, depth, LAYERS.index(name.split(".")[1]))
        for depth, layer in enumerate(LAYERS)
        for path in [*package.glob(f"{layer}/**/*.py"), *package.glob(f"{layer}.py")]
        for name in imported_names(path)
        if name.startswith("moverb_cli.") and name != "moverb_cli.__version__"
    ]
    assert len(imports) > 100
    assert [(name, LAYERS[target]) for name, depth, target in imports if target < depth] == []
