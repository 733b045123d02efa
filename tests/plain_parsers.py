"""Slow, plain parsers to check the readers against, and the files that both are tried on.

They work on whole files, share no code with moverb, and return None for a file that they refuse.
"""

import bz2
import gzip
import lzma
import random
import re
import struct
import zlib

import zstandard


def bgzip(data, block_size=120):
    blocks = []
    for piece in [*(data[start : start + block_size] for start in range(0, len(data), block_size)), b""]:
        body = zlib.compress(piece, wbits=-15) + struct.pack("<II", zlib.crc32(piece), len(piece))
        blocks.append(
            struct.pack("<4BI2BH2sHH", 31, 139, 8, 4, 0, 0, 255, 6, b"BC", 2, len(body) + 17) + body
        )
    return b"".join(blocks)


COMPRESSORS = {
    "gzip": gzip.compress,
    "bgzip": bgzip,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zstd": zstandard.ZstdCompressor(write_checksum=True).compress,
}

# Other ways to save a text, which must not change what is read from it.
SPELLINGS = COMPRESSORS | {
    "plain": lambda data: data,
    "gzip twice": lambda data: gzip.compress(gzip.compress(data)),
    "CRLF": lambda data: data.replace(b"\n", b"\r\n"),
    "CR": lambda data: data.replace(b"\n", b"\r"),
    "CRCRLF": lambda data: data.replace(b"\n", b"\r\r\n"),
    "BOM": lambda data: b"\xef\xbb\xbf" + data,
    "UTF-16": lambda data: data.decode().replace("\n", "\r\n").encode("utf-16"),
    "UTF-16-BE": lambda data: b"\xfe\xff" + data.decode().encode("utf-16-be"),
    "UTF-16 unmarked": lambda data: data.decode().encode("utf-16-le"),
    "UTF-32": lambda data: data.decode().encode("utf-32"),
    "gzipped UTF-16": lambda data: gzip.compress(data.decode().encode("utf-16")),
    "no final newline": lambda data: data.rstrip(b"\n"),
    "blank lines around": lambda data: b"\n \n" + data + b"\n\t\n\n",
    "trailing blanks": lambda data: data.replace(b"\n", b" \t\n"),
}


def _lines(data):
    return re.split(rb"\r\n|\r|\n", data)


def _header(line):
    return re.fullmatch(rb"[ \t]*[>@][ \t]*([^\0- ]*)(?:[ \t]+([^\0]*?))?[ \t]*", line)


def _letters(line, allowed):
    letters = re.sub(rb"[ \t]", b"", line).upper()
    return letters.replace(b"U", b"T").replace(b".", b"N") if re.fullmatch(allowed, letters) else None


def parse_fasta(data, allowed=rb"[A-Z.]*"):
    """(name, comment, sequence, None) for each record."""
    records = []
    for line in _lines(data):
        if line.lstrip(b" \t").startswith(b">"):
            if not (header := _header(line)):
                return None
            records.append((header[1], header[2] or b"", b"", None))
        elif line.strip(b" \t"):
            if not records or (letters := _letters(line, allowed)) is None:
                return None
            records[-1] = (*records[-1][:2], records[-1][2] + letters, None)
    return records


def parse_fastq(data):
    """(name, comment, sequence, quality) for each record."""
    lines = [line for line in _lines(data) if line.strip(b" \t")]
    records = []
    while lines:
        if not lines[0].lstrip(b" \t").startswith(b"@") or not (header := _header(lines.pop(0))):
            return None
        sequence = quality = b""
        while lines and not lines[0].startswith(b"+"):
            if (letters := _letters(lines.pop(0), rb"[A-Z.]*")) is None:
                return None
            sequence += letters
        if not lines or b"\0" in lines.pop(0):
            return None
        while lines and len(quality) < len(sequence):
            quality += lines.pop(0).rstrip(b" \t")
        if len(quality) != len(sequence) or not re.fullmatch(rb"[!-~]*", quality):
            return None
        records.append((header[1], header[2] or b"", sequence, quality))
    return records


def parse_patterns(data):
    first = data.lstrip(b" \t\r\n")[:1]
    if first in (b"@", b">"):
        records = parse_fastq(data) if first == b"@" else parse_fasta(data)
        return records and [(name or letters, note, letters, rest) for name, note, letters, rest in records]
    lines = [line.strip() for line in _lines(data) if line.strip()]
    if not all(re.fullmatch(rb"[A-Za-z.]+", line) for line in lines):
        return None
    return [(line, b"", _letters(line, rb".*"), None) for line in lines]


def random_file(rng: random.Random, kind):
    """A valid file of "fastq", "fasta" or "lines", with lengths on both sides of a vector's."""
    width = rng.choice([1, 7, 32, 1000, 1000])
    alphabet = rng.choice([b"ACGT", b"ACGTN", b"ACGTacgtUuRY"])

    def wrap(text):
        return b"".join(text[start : start + width] + b"\n" for start in range(0, len(text) or 1, width))

    records = []
    for number in range(rng.randint(1, 5)):
        letters = bytes(rng.choices(alphabet, k=rng.choice([0, 1, 3, 5, 31, 32, 33, 70])))
        header = b"r%d%b%b\n" % (number, b"x" * rng.choice([0, 30]), rng.choice([b"", b" a b", b"\t>@"]))
        if kind == "fastq":
            quality = bytes(rng.choices(b"@+>I!~A", k=len(letters)))
            records.append(
                b"@" + header + wrap(letters) + rng.choice([b"+\n", b"+" + header]) + wrap(quality)
            )
        else:
            records.append(b">" + header + wrap(letters) if kind == "fasta" else letters + b"\n")
    return b"".join(records)


def damage(rng: random.Random, data):
    """Change, drop or repeat some bytes or a line, or cut the file short."""
    start = rng.randrange(len(data) + 1)
    lines = data.splitlines(keepends=True) or [b""]
    line = rng.randrange(len(lines))
    odd = bytes([rng.choice(b"\n\n\r \t@+>Aa.-*1\0\x01\x7f\xe9")])
    return rng.choice(
        [
            data[:start],
            data[:start] + odd + data[start:],
            data[:start] + odd + data[start + 1 :],
            data[:start] + data[start + rng.randint(1, 40) :],
            b"".join(lines[:line] + lines[line + 1 :]),
            b"".join(lines[: line + 1] + lines[line:]),
        ]
    )
