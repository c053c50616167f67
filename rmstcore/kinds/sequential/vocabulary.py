"""The terms and statistics that only a `sequential` analysis has."""

from rmstcore.results.vocabulary import Stat, Term

TERMS = {
    "look:": Term("An earlier look"),
    "recomputed": Term("This look from today's data"),
    "adjusted": Term("Difference adjusted for stopping", "time"),
    "conditional_power": Term("Conditional power"),
    "follow_up": Term("Follow-up of both arms", "time"),
}
STATS = {
    "nominal_lower": Stat("Nominal lower", "measure"),
    "nominal_upper": Stat("Nominal upper", "measure"),
    "nominal_p": Stat("Nominal p", "p"),
    "repeated_lower": Stat("Repeated lower", "measure"),
    "repeated_upper": Stat("Repeated upper", "measure"),
    "repeated_level": Stat("Repeated level", "fraction"),
    "fraction": Stat("Fraction", "fraction"),
    "planned_events": Stat("Planned events", "count"),
    "efficacy_bound": Stat("Efficacy bound", "number"),
    "efficacy_spent": Stat("Efficacy spent", "fraction"),
    "efficacy_attained": Stat("Efficacy attained", "fraction"),
    "safety_bound": Stat("Safety bound", "number"),
    "safety_spent": Stat("Safety spent", "fraction"),
    "safety_attained": Stat("Safety attained", "fraction"),
    "futility_bound": Stat("Futility bound", "number"),
    "futility_spent": Stat("Futility spent", "fraction"),
    "futility_crossed": Stat("Futility crossed", "flag"),
    "planned": Stat("At the planned effect", "fraction"),
    "null": Stat("Under the null hypothesis", "fraction"),
    "trend": Stat("At the observed effect", "fraction"),
    "predictive": Stat("Predictive power", "fraction"),
    "later_looks": Stat("Later looks", "count"),
    "crossed": Stat("Crossed", "number"),
    "crossed_earlier": Stat("Crossed earlier", "number"),
    "correlation": Stat("Correlation", "number"),
    "recomputed_z": Stat("Recomputed z", "number"),
}
