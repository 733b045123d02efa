"""What each command does, without the command line; and the public Python interface, in `interface`.

A command is a function of its checked options and a `Reporter`. `options/` and `reporting` load quickly.
The other modules import numba, so `commands/` imports each only when it is needed.
"""
