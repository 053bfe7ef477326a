"""The `tsbench` command."""

import os
import signal
import sys

from . import _native


def main() -> int:
    # A file that took the number of a closed standard stream would get what is printed there.
    while (number := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(number, True)
    os.close(number)
    # Python would only take note of Ctrl-C, for when the command has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command_line([sys.executable, "-P", "-m", "tsbench"], sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
