r"""The command ``python -m sage_dra``; see :mod:`sage_dra.cli`."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
