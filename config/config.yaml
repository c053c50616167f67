# The demo: a SIMULATED multi-regional trial in ADaM shape, monitored at three data cuts. No real patient is in it.
format: 1
study:
  id: DEMO-301
  title: A simulated multi-regional trial of a drug against placebo
seed: 2026

estimand:
  treatment: Drug against placebo, each added to standard care.
  population: All randomised adults with advanced disease (ITTFL is Y).
  variable: Overall survival, from randomisation to death from any cause.
  intercurrent_events: Stopping treatment and starting another therapy are disregarded (treatment policy).
  summary_measure: The difference in restricted mean survival time up to 730 days.

data:
  file: data/simulated-adtte.csv
  join: data/simulated-adsl.csv     # subject-level columns, matched on USUBJID
  simulated: true
  layout: adam                      # USUBJID, TRTP, AVAL, CNSR and STARTDT
  where: {PARAMCD: OS, ITTFL: Y}
  time_unit: days
  columns: {region: REGION1}
  arms: {experimental: Drug, control: Placebo}
  categorical: [ECOGBL]
  baseline: [AGE, SEX, ECOGBL]

cuts:
  - {id: interim1, cutoff: 2023-03-31}
  - {id: interim2, cutoff: 2023-12-31}
  - {id: final, cutoff: 2024-12-31, final: true}

analyses:
  - id: primary
    title: Overall survival
    kind: two_arm
    horizons: [730]
    methods: [km, ipcw]
    covariates: [AGE, ECOGBL]

  - id: monitoring
    title: Group sequential monitoring
    kind: sequential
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

report:
  formats: [html, pdf, docx]
