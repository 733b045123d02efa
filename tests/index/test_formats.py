"""The indexes kept in tests/format1 and tests/format2 are a promise to users: mend the code, not them."""

import dataclasses
import gzip
import io
import json
import random

import numpy as np
import pytest
from cli import output_of
from format2.remake import ARGUMENTS, FOLDER, INPUTS
from reference_index import assert_equals_reference

from moverb_cli.api.opening import load_index
from moverb_cli.commands.main import exit_status
from moverb_cli.construct import convert
from moverb_cli.construct.tables.skips import add_skips
from moverb_cli.construct.tables.snapshots import take_snapshots
from moverb_cli.construct.verify import verify
from moverb_cli.construct.workspace import Workspace
from moverb_cli.index import extraction
from moverb_cli.index.arrays import frozen
from moverb_cli.index.locating.locate import Enumerator, suffixes_between
from moverb_cli.index.locating.pieces import RANGE
from moverb_cli.index.storage.file import write_index
from moverb_cli.index.storage.format1 import SPACING

FOLDERS = {1: INPUTS, 2: FOLDER}


def records_of(name):
    """The name and letters of each sequence that went into an index."""
    records = []
    for path in (INPUTS / word for word in ARGUMENTS[name].split() if "." in word):
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        if name == "bytes":
            return [(path.name.encode(), content)]
        lines = content.splitlines()
        records += [(title[1:].split()[0], text) for title, text in zip(lines[::2], lines[1::2], strict=True)]
    return records


def bytes_of(index):
    file = io.BytesIO()
    write_index(index, file.write)
    return file.getvalue()


@pytest.mark.parametrize("version", FOLDERS)
@pytest.mark.parametrize("name", ARGUMENTS)
def test_kept_indexes_open_whole(name, version):
    path = FOLDERS[version] / f"{name}.moverb"
    index = load_index(str(path), None)
    assert index.file.version == version
    assert index.alphabet == (name if name in ("bytes", "protein") else "dna")
    assert index.locate == (name if name in ("rlzsa", "none") else "move")
    names, sequences = zip(*records_of(name), strict=True)
    assert index.sequence_names() == list(names)
    assert list(index.genomes.names) == ([b"family", b"tiny"] if name == "family" else list(names))
    suffixes = assert_equals_reference(index, sequences)
    if index.locator:
        assert np.array_equal(suffixes_between(index.move, index.locator, 0, len(suffixes)), suffixes)
    verify(index)
    assert version == 1 or bytes_of(index) == path.read_bytes()


def test_a_kept_index_of_format_3(tmp_path):
    """It is tiny.fa, built with --circular and the genomes.tsv beside it."""
    path = FOLDER.with_name("format3") / "circles.moverb"
    index = load_index(str(path), None)
    assert (index.file.version, index.genomes.names) == (3, [b"pair", b"x:1-2"])
    verify(index)
    assert bytes_of(index) == path.read_bytes()
    name, text = records_of("move")[1]
    pattern = (text[-8:] + text[:8]).decode()
    hit = output_of(tmp_path, "locate", path, "-p", pattern).split("\t")[:3]
    assert hit == [name.decode(), str(len(text) - 8), str(len(text) + 8)]


def test_a_kept_index_with_levels(tmp_path):
    """It is tiny.fa, built with the levels.tsv beside it as its groups."""
    index = load_index(str(path := FOLDER.with_name("format3") / "levels.moverb"), None)
    assert index.file.version == 3 and bytes_of(index) == path.read_bytes()
    (tmp_path / "read.fa").write_bytes(b">read\n" + records_of("move")[1][1][:30])
    for level, label in (("lineage", "B.1"), ("clade", "B")):
        assert output_of(tmp_path, "assign", path, tmp_path / "read.fa", "--level", level).split()[3] == label


def test_a_kept_index_with_snapshots_locates():
    index = load_index(str(FOLDER / "snapshots.moverb"), None)
    sequences = gzip.decompress((FOLDER / "clones.fa.gz").read_bytes()).splitlines()[1::2]
    suffixes = assert_equals_reference(index, sequences)
    verify(index)
    values = np.empty_like(suffixes, np.int64)
    Enumerator.of(index).fill(np.array([(0, first, 1, first) for first in range(len(values))], RANGE), values)
    assert index.snapshots.value_bits and np.array_equal(values, suffixes)


def test_a_kept_index_with_a_reference_lifts(tmp_path):
    path, records = FOLDER / "reference.moverb", dict(records_of("family"))
    verify(load_index(str(path), None))
    (tmp_path / "read.fa").write_bytes(b">r\n%b\n" % records[b"g100"][100:200])
    assert "\nr\t0\tg100\t101\t60\t100M\t" in output_of(
        tmp_path, "align", path, tmp_path / "read.fa", "--lift"
    )


@pytest.mark.parametrize("name", ARGUMENTS)
def test_conversion_gives_what_a_build_gives(name, tmp_path, monkeypatch):
    monkeypatch.chdir(INPUTS)
    fresh = output_of(tmp_path, "build", *ARGUMENTS[name].split()).encode("latin-1")
    index = load_index(f"{name}.moverb", None)
    with Workspace() as workspace:
        move, skips, chain_order = add_skips(
            index.move._replace(rows=frozen(index.move.rows.copy())), index.alphabet, workspace
        )
    snapshots = take_snapshots(move, skips, index.locator, chain_order)
    assert bytes_of(dataclasses.replace(index, move=move, skips=skips, snapshots=snapshots)) == fresh
    assert output_of(tmp_path, "build", f"{name}.moverb").encode("latin-1") == fresh


@pytest.mark.parametrize("version", FOLDERS)
def test_only_format_1_gets_a_note(version, capfd):
    path = FOLDERS[version] / "move.moverb"
    assert exit_status(["info", "--json", str(path)]) == 0
    output, messages = capfd.readouterr()
    assert json.loads(output)["format"] == version
    assert messages.count(f"`moverb build {path} -o NEW` makes that permanent") == (version == 1)


def test_searching_and_extracting_convert_no_more_than_they_use(tmp_path, monkeypatch):
    old, new = (folder / "family.moverb" for folder in FOLDERS.values())

    def assert_same(command, *arguments):
        assert output_of(tmp_path, command, old, *arguments) == output_of(tmp_path, command, new, *arguments)

    monkeypatch.delattr(convert, "_derive_text")
    assert_same("locate", "-p", "GATTACA", "-k", "1")
    monkeypatch.delattr(convert, "_phi_table")
    assert_same("count", "-p", "GATTACA")
    monkeypatch.delattr(convert, "build_seed_table")
    assert_same("extract", "g100:20-300")


@pytest.mark.parametrize("version", FOLDERS)
@pytest.mark.parametrize("read_ahead", [False, True])
def test_any_stretch_of_the_text(read_ahead, version, seed, monkeypatch):
    monkeypatch.setattr(extraction, "PIECE", 2 * SPACING)
    rng = random.Random(seed)
    text = b"#%b#" % b"#".join(letters for _, letters in records_of("family"))
    reader = extraction.TextReader(load_index(str(FOLDERS[version] / "family.moverb"), None), read_ahead)
    places = [rng.randrange(len(text)) for _ in range(8)] + [0, len(text)]
    places += [edge * SPACING + step for edge in (1, 2, 3) for step in (-1, 0, 1)]
    for _ in range(100):
        begin, end = sorted(rng.choices(places, k=2))
        assert b"".join(reader.pieces(begin, end)) == text[begin:end]
