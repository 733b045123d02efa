"""Runs a command of pysam's samtools, as a script. It holds the GIL, so it needs a process of its own."""

import resource
import signal
import sys

if __name__ == "__main__":
    import pysam

    # htslib loses the cause of a failed write, so `ulimit -f` is to end this process by its signal.
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    try:
        getattr(pysam, sys.argv[1])(*sys.argv[2:], catch_stdout=False)
    except pysam.SamtoolsError as error:
        sys.exit(str(error.value).rpartition("stderr=")[2])
