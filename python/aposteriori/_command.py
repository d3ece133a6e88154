"""The `aposteriori` command, as the wheel installs it."""

import signal
import sys

from ._native import command_line


def main() -> int:
    # Python's own handler would hold back Ctrl-C until the command has ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return command_line(sys.argv)
