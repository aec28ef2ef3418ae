"""`python -m ergoq`."""

import sys

from ergoq.cli import main

sys.exit(main())
