"""The default and the check of every option, for the command line and for Python. Nothing here needs numba.

A new option takes a line in its command's class here, its help in `commands/`, and, if the command has a
function in `api/interface.py`, a keyword there. A test holds the three together.
"""
