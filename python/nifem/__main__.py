"""The `nifem` command."""

import sys

from ._native import command


def main() -> int:
    return command(sys.argv)


if __name__ == "__main__":
    sys.exit(main())
