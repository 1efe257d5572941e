"""The `tokenfire` command, which runs in the extension."""

import signal
import sys

from . import _native


def main() -> int:
    """Run the command on the process's arguments, and give its exit code."""
    # The command has handlers of its own. Python's would add a traceback to its answer.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(sys.argv[1:], sys.executable, sys.orig_argv[1:])


if __name__ == "__main__":
    sys.exit(main())
