"""`python -m tools.course` is `epibook`, with this checkout's folders as the defaults."""

import sys
from functools import partial

import epibook.__main__

from . import ROOT

main = partial(epibook.__main__.main, name="python -m tools.course", project=ROOT)

if __name__ == "__main__":
    sys.exit(main())
