"""`python -m sixpoint.cli.sdpb NAME …`, which the scripts of `sixpoint sdpb-tools` run."""

import sys

from . import main

if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
