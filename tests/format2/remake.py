"""Remakes the indexes in this folder: python tests/format2/remake.py

Once a release has written format 2, they are a promise to users, and must stay as they are.
"""

import os
from pathlib import Path

from moverb_cli.commands.main import exit_status

FOLDER = Path(__file__).resolve().parent
INPUTS = FOLDER.with_name("format1")  # where the indexes of the same names were built, with these arguments
ARGUMENTS = {
    "move": "tiny.fa",
    "rlzsa": "tiny.fa --locate rlzsa",
    "none": "tiny.fa --locate none",
    "bytes": "tiny.bin --alphabet bytes",
    "protein": "protein.fa --alphabet protein",
    "family": "family.fa.gz tiny.fa",
}
# What format 1 could not hold.
NEW_ARGUMENTS = {"reference": "family.fa.gz --reference g100", "snapshots": "../format2/clones.fa.gz"}

if __name__ == "__main__":
    os.chdir(INPUTS)
    for name, arguments in (ARGUMENTS | NEW_ARGUMENTS).items():
        if status := exit_status(["build", *arguments.split(), "-o", str(FOLDER / f"{name}.moverb")]):
            raise SystemExit(status)
