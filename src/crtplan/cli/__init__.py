"""The command line: one small module a command, and no statistics."""

import sys

INTERRUPTED = 130


def main() -> None:
    try:
        from crtplan.cli.app import run_app

        status = run_app(sys.argv[1:])
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        status = INTERRUPTED
    sys.exit(status)
