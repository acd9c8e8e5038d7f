"""`cpass.sweep.style`, for programs that import it from here."""

import sys

from cpass.sweep import style

sys.modules[__name__] = style  # the very same module, so that a change to its RC or labels still takes effect
