"""The same as `cdp-gym train`."""

import sys

from cdp_cli.main import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
