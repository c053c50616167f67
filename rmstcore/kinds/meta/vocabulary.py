"""The terms and statistics that only a `meta` analysis has."""

from rmstcore.results.vocabulary import Stat, Term

TERMS = {
    "trials": Term("Trials"),
    "excluded": Term("Reason for leaving a trial out", named_flags=True),
    "weight": Term("Weight of a trial"),
    "relative_difference": Term("Difference relative to the horizon"),
    "ratio_heterogeneity": Term("Heterogeneity of the ratio"),
    "leave_one_out_difference": Term("Difference without a trial", "time"),
    "leave_one_out_hazard_ratio": Term("Hazard ratio without a trial", "ratio"),
    "subgroups": Term("Test between subgroups"),
    "bootstrap": Term("Bootstrap resamples"),
    "intervals": Term("Peto's intervals"),
}
STATS = {
    "prediction_lower": Stat("Prediction lower", "measure"),
    "prediction_upper": Stat("Prediction upper", "measure"),
    "q": Stat("Cochran's Q", "statistic"),
    "i2": Stat("I-squared (%)", "percent"),
    "tau2_lower": Stat("Tau2 lower", "number"),
    "tau2_upper": Stat("Tau2 upper", "number"),
    "survival": Stat("Survival", "fraction"),
    "survival_se": Stat("Survival se", "number"),
    "extrapolated": Stat("Extrapolated", "fraction"),
}
