"""The parts of a cut's report.

The module named for a `kind` has these functions, each of a `reporting.context.Context`:

- `headline`, a list of texts: the primary result in a plain sentence, for the first page and the screen;
- `results`, a list of blocks, which go under the analysis's own heading;
- `methods`, a list of blocks, written from the options that were used;
- `primary`, the key of the primary result's row.
"""

import importlib
from types import ModuleType


def section_of(kind: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{kind}")
