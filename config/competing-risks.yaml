# The time lost to cardiac death, with which other deaths compete. The trial is SIMULATED: no real patient is in it.
format: 1
study:
  id: DEMO-302
  title: Competing risks in a simulated trial
inference: large_sample             # we recommend `small_sample`, but it has no rule for this kind of analysis

data:
  file: data/simulated-reasons.csv
  simulated: true
  layout: adam                      # CNSR is 0 for a cardiac death only
  time_unit: days
  arms: {experimental: Drug, control: Placebo}

cuts:
  - {id: interim, cutoff: 2023-06-30}
  - {id: final, cutoff: 2024-12-31}

analyses:
  - id: cardiac
    title: Cardiac death
    kind: competing_risks
    horizons: [730]
    competing: {EVNTDESC: Other death}
    methods: [aalen_johansen, pseudo]
    covariates: [AGE]

report:
  formats: [html, pdf, docx]
