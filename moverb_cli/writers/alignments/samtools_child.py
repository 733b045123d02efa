"""Runs a command of pysam's samtools, as a script. It holds the GIL, so it needs a process of its own."""

import sys

if __name__ == "__main__":
    import pysam

    try:
        getattr(pysam, sys.argv[1])(*sys.argv[2:], catch_stdout=False)
    except pysam.SamtoolsError as error:
        sys.exit(str(error.value).rpartition("stderr=")[2])
