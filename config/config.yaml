# The demo: a SIMULATED multi-regional trial in ADaM shape, monitored at three data cuts. No real patient is in it.
format: 1
study:
  id: DEMO-301
  title: A simulated trial of a drug against placebo
seed: 2026
inference: small_sample             # recommended: keeps the level in small groups. `large_sample` matches SAS

estimand:
  treatment: Drug against placebo, each added to standard care.
  population: All randomised adults with advanced disease.
  variable: Overall survival, from randomisation to death from any cause.
  intercurrent_events: Stopping treatment and starting another therapy are disregarded (treatment policy).
  summary_measure: The difference in restricted mean survival time up to 730 days (24 months).

data:
  file: data/simulated-adtte.csv
  join: data/simulated-adsl.csv     # subject-level columns, matched on USUBJID
  simulated: true
  layout: adam                      # USUBJID, TRTP, AVAL, CNSR and STARTDT
  where: {PARAMCD: OS, ITTFL: Y}    # an analysis's own `where` is merged over this
  time_unit: days
  columns: {region: REGION1}
  arms: {experimental: Drug, control: Placebo}
  categorical: [ECOGBL]
  baseline: [AGE, SEX, ECOGBL]

cuts:
  - {id: interim1, cutoff: 2023-03-31}
  - {id: interim2, cutoff: 2023-12-31}
  - {id: final, cutoff: 2024-12-31, final: true}

analyses:                           # the first is the primary one
  - id: primary
    title: Overall survival
    kind: two_arm
    horizons: [730]
    methods: [km, marginal]         # `marginal` is the recommended way to adjust for covariates
    covariates: [AGE, ECOGBL]
    strata: [REGION1]               # as randomisation was stratified
    summaries: {landmarks: [365, 730]}    # quartiles, rates, the log-rank test and the hazard ratio
    by: [SEX, {column: AGE, at: [65]}, ECOGBL]

  - id: pfs
    title: Progression-free survival
    kind: two_arm
    where: {PARAMCD: PFS}
    cuts: [final]
    horizons: [730]
    strata: [REGION1]
    summaries: {landmarks: [365]}
    curve: false

  # An illustration with its own error rate. A trial would decide by this or by `multiplicity`, or split alpha.
  - id: monitoring
    title: Group sequential monitoring
    kind: sequential
    inference: large_sample         # looks have no small-sample rule
    planned_events: 760
    window: 365
    tests: [windows, logrank]
    efficacy: {spending: obrien_fleming, alpha: 0.025}
    safety: {spending: jennison_turnbull, alpha: 0.2, first_look: 0.025}

  - id: regions
    title: Consistency across regions
    kind: regional
    cuts: [final]
    horizons: [730]
    covariates: [AGE, SEX, ECOGBL]

multiplicity:                       # tested at the final cut, where both analyses run
  - {id: endpoints, title: Key endpoints, procedure: fixed_sequence, analyses: [primary, pfs], alpha: 0.025}

report:
  formats: [html, pdf, docx]
  time_unit: months                 # for display; the plan and results.csv stay in days
  curves: {ticks: 6}
  endpoint:                         # the data have no PARAM to name them
    primary: Overall survival
    pfs: Progression-free survival
    monitoring: Overall survival
    regions: Overall survival
  columns:
    - {name: AGE, label: Age}
    - {name: SEX, label: Sex, levels: {F: Female, M: Male}}
    - {name: ECOGBL, label: ECOG status}
    - {name: REGION1, label: Region}
