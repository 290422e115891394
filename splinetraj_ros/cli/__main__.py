"""Lets `python -m splinetraj_ros.cli` stand in for `splinetraj`."""

import sys

from splinetraj_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
