"""The columns that the plan does not use, for telling rows apart where it maps no subject column."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from rmstcore.data.cells import Stack
from rmstcore.data.limits import MAX_COMPARED
from rmstcore.data.sources import Files, Source
from rmstcore.data.spelling import fold, loose
from rmstcore.errors import Refusal

SUBJECT_NAME = re.compile(r"u?(subj(ect)?|pat(ient)?|pt|participant)(id|no|num|number)?|p?id")
SITE_NAME = re.compile(r"(site|cent(re|er)|study|trial|hospital|country|region)(id|no|num|number)?|inst")
PARAMETER_NAME = re.compile(r"param(cd)?|endpoint")
_AT_FIRST = 3_000_000  # values, which take less time to keep than their file takes to parse


@dataclass
class WholeRows:
    source: Source
    files: Files
    _read: dict[int, dict[str, Stack]] = field(default_factory=dict)  # by batch, for every analysis of the cut

    def batches(self) -> Iterator[dict[str, Stack]]:
        """The used columns with those that may identify a subject, then some others, then the rest.

        Each batch means reading the files again, so it is read only when it is asked for.
        """
        source, size = self.source, max(len(self.source), 1)
        headers = [Counter(map(fold, table.header)) for table in source.tables]
        known = {"", *map(fold, source.own)}
        names = [name for name in source.tables[0].header if all(header[fold(name)] == 1 for header in headers)]
        names = [name for name in names if fold(name) not in known]
        kinds = (SUBJECT_NAME, SITE_NAME, PARAMETER_NAME)
        hints = [name for name in names if any(kind.fullmatch(loose(name)) for kind in kinds)]
        others = [name for name in names if name not in hints][: max(MAX_COMPARED // size - len(hints), 0)]
        for at, wanted in enumerate((hints, others[: _AT_FIRST // size], others[_AT_FIRST // size :])):
            if at not in self._read:
                self._read[at] = {} if at else dict(source.own)
                with suppress(Refusal):  # a column that the plan does not use is no reason to refuse the file
                    tables = [self.files.more(table, "file", wanted) for table in source.tables if wanted]
                    self._read[at] |= {name: Stack(name, tables) for name in wanted}
            yield self._read[at]
