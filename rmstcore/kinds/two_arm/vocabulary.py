"""The terms and statistics that only a `two_arm` analysis has."""

from rmstcore.results.vocabulary import Stat, Term

TERMS = {
    "experimental_rmtl": Term("Time lost in the experimental arm", "time"),
    "control_rmtl": Term("Time lost in the control arm", "time"),
    "rmtl_ratio:": Term("Coefficient of the ratio of time lost", "ratio"),
    "events_first": Term("Difference with events first at tied times", "time"),
    "dropped": Term("Column left out of a subgroup's model", named_flags=True),
    "no_subgroup": Term("Subjects in no subgroup"),
    "small_subgroup": Term("Subjects in a small subgroup"),
    "labellings": Term("Labellings of a permutation test"),
    "variance": Term("Variance of the difference"),
    "stratum": Term("Stratum"),
    "interaction": Term("Interaction"),
    "ratio_interaction": Term("Interaction of the ratio"),
    "rmtl_ratio_interaction": Term("Interaction of the ratio of time lost"),
}
STATS = {
    "exact": Stat("Exact", "flag"),
    "shift": Stat("Shift", "number"),
}
