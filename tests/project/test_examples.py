"""The example data is what its script writes."""

import gzip
import sys

from tools import EXAMPLES, run


def content(path):
    """Compressed bytes depend on the version of zlib."""
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def test_the_script_writes_the_shipped_files(tmp_path):
    run(sys.executable, EXAMPLES / "simulate.py", tmp_path)
    written = [path.relative_to(tmp_path) for path in tmp_path.rglob("*.*")]
    assert len(written) == 13
    assert [name for name in written if content(tmp_path / name) != content(EXAMPLES / name)] == []
