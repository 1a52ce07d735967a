"""`python -m policyengine`."""

import sys

from policyengine.cli.root import run

sys.exit(run())
