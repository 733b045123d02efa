"""Users' names, paths and bytes in a form that cannot break a line or add a field."""

_ESCAPES = {code: f"\\x{code:02x}" for code in [*range(32), 127]} | {9: "\\t", 10: "\\n", 13: "\\r"}
_LONGEST_NAME = 60


def shown(text: str | bytes) -> str:
    """`text` with escapes for control characters and for bytes that are not UTF-8."""
    raw = text if isinstance(text, bytes) else str(text).encode(errors="surrogateescape")  # in any locale
    return raw.decode(errors="backslashreplace").translate(_ESCAPES)


def quoted(name: bytes) -> str:
    """A name of any length, for a message."""
    return f"'{shown(name[:_LONGEST_NAME])}{'...' if len(name) > _LONGEST_NAME else ''}'"


def as_field(name: bytes) -> bytes:
    """`name` as one column of tab-separated output."""
    return name.replace(b"\t", b"\\t").replace(b"\n", b"\\n").replace(b"\r", b"\\r")


def input_label(path: str) -> str:
    return "standard input" if path == "-" else shown(path) or "''"
