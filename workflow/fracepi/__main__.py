"""`python -m fracepi` is the `fracepi` command."""

import sys

from fracepi.cli import main

sys.exit(main())
