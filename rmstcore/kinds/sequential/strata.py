"""The strata of a `sequential` analysis: who is in which, and whether each can bear its tests."""

from collections.abc import Sequence

import numpy as np

from rmstcore.analyses.job import Job
from rmstcore.data.subjects import Subjects
from rmstcore.errors import listing
from rmstcore.kinds.sequential.methods import TESTS
from rmstcore.kinds.sequential.plan import Sequential
from rmstcore.results.output import Output
from rmstcore.statistics.times import Flags, Places

_SMALL_ARM = 5  # Greenwood's variance is about (n − 1)/n of what it should be


def stratum_codes(subjects: Subjects, columns: Sequence[str]) -> Places | None:
    """A number for each combination of the columns' labels, by subject. None without columns."""
    if not columns:
        return None
    labels = np.column_stack([subjects.groups(name).codes for name in columns])
    return np.unique(labels, axis=0, return_inverse=True)[1].ravel()


def members_by_stratum(job: Job[Sequential]) -> dict[str, Flags]:
    """By the words that name each in a message. Without strata, all subjects have no name."""
    subjects, columns = job.subjects, job.entry.strata
    if (codes := stratum_codes(subjects, columns)) is None:
        return {"": np.ones(len(subjects), bool)}
    factors, found = {name: subjects.groups(name) for name in columns}, {}
    for first in np.unique(codes, return_index=True)[1]:
        label = "; ".join(f"{name}: {factor.levels[factor.codes[first]]}" for name, factor in factors.items())
        found[f"stratum '{label}'"] = codes == codes[first]
    return found


def note_strata(job: Job[Sequential], output: Output) -> None:
    if not job.entry.strata:
        return
    treated, strata = job.subjects.experimental, members_by_stratum(job)
    least = {where: min((member & treated).sum(), (member & ~treated).sum()) for where, member in strata.items()}
    if one_arm := [where for where, size in least.items() if not size]:
        output.warn("one_arm_strata", f"Subjects of only one arm are in {listing(one_arm)}, which adds nothing to z.")
    small = [where for where, size in least.items() if size < _SMALL_ARM]
    if small and any(TESTS[test].estimand for test in job.entry.tests):
        output.warn(
            "small_strata",
            f"An arm has fewer than {_SMALL_ARM} subjects in {listing(small)}. The variance of so small an arm is "
            "underestimated, so the stratified RMST test may cross its bounds too often.",
        )
