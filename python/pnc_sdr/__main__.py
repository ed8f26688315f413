"""The program `pnc`, as pip installs it."""

import signal
import sys

from . import _native


def main() -> int:
    """Runs the program on this process's arguments, and returns its exit code."""
    # The program handles Ctrl-C itself where it has something to tidy up.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command_line([sys.executable, "-m", "pnc_sdr"], sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
