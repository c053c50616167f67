"""The terms and statistics that only a `regional` analysis has."""

from rmstcore.results.vocabulary import Stat, Term

TERMS = {
    "weights": Term("Weights"),
    "relative_weights": Term("Weights relative to the mean"),
    "trees": Term("Boosted trees"),
    "balance:": Term("Balance of a covariate"),
    "interaction:": Term("Interaction of a candidate with the arm"),
    "consistency": Term("Test of consistency"),
    "global_weight": Term("Weight in the global estimate"),
    "against_rest": Term("Against the other regions", "time"),
    "minus:": Term("Against another region", "time"),
    "shrunken": Term("Shrunken difference", "time"),
    "shrinkage_mean": Term("Random-effects mean of the regions", "time"),
    "mhlw_method_1": Term("MHLW Method 1"),
    "mhlw_method_2": Term("MHLW Method 2"),
}
STATS = {
    "ess": Stat("Effective sample size", "size"),
    "ess_fraction": Stat("Ess fraction", "fraction"),
    "limit": Stat("Limit", "count"),
    "smd": Stat("Smd", "number"),
    "passed": Stat("Passed", "flag"),
    "retained": Stat("Retained", "number"),
    "met": Stat("Met", "flag"),
}
