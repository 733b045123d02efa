"""Records that can only be written whole, so that no stage reads a field that none has written.

A named tuple defines the fields and their widths. `record_type` gives the dtype of an array of them, `store`
writes one element from a tuple, which cannot be made without every field, and `load` reads one back.
"""

from typing import Annotated, Any, get_type_hints

import numpy as np

from moverb_cli.jit.stand_ins import StandIn

Int64 = Annotated[int, "i8"]
Int32 = Annotated[int, "i4"]
UInt16 = Annotated[int, "u2"]
Int8 = Annotated[int, "i1"]
UInt8 = Annotated[int, "u1"]
Float64 = Annotated[float, "f8"]
Bool = Annotated[bool, "?"]
DEFINITIONS: dict[Any, type] = {}  # the named tuples, by the names of their fields

# load(record) gives its values as the named tuple that defines it. store(record, values) overwrites it with
# that tuple, and with any other does not compile.
load, store = StandIn(lambda compiling: compiling.load), StandIn(lambda compiling: compiling.store)


def record_type(fields: Any) -> np.dtype:
    """The dtype for a named tuple, whose fields have the types above or are such tuples themselves."""
    DEFINITIONS[fields._fields] = fields
    hints = get_type_hints(fields, include_extras=True).items()
    kinds = [
        (name, record_type(hint) if isinstance(hint, type) else hint.__metadata__[0]) for name, hint in hints
    ]
    return np.dtype(kinds, align=True)
