# What if dropout was informative? The trial is SIMULATED: no real patient is in it.
format: 1
study:
  id: DEMO-302
  title: Informative dropout in a simulated trial
inference: large_sample             # we recommend `small_sample`, but it has no rule for this kind of analysis

data:
  file: data/simulated-reasons.csv
  simulated: true
  layout: adam
  time_unit: days
  event_values: [Cardiac death, Other death]
  censored_values: [Withdrew consent, Lost to follow-up, End of study]
  columns: {event: EVNTDESC}
  arms: {experimental: Drug, control: Placebo}

analyses:
  - id: dropouts
    title: Overall survival
    kind: tipping_point
    horizons: [1095]
    dropouts: {EVNTDESC: [Withdrew consent, Lost to follow-up]}
    scenarios:
      - {id: twofold, experimental: 2}
      - {id: both, experimental: 3, control: 3}

report:
  formats: [html, pdf, docx]
