# Group sequential monitoring at three looks. The data are simulated.
format: 1
study: {id: QUALIFY-LOOKS, title: Reference cases at three looks}
data:
  file: simulated.csv
  simulated: true
  layout: adam
  time_unit: days
  arms: {experimental: Drug, control: Placebo}
cuts:
  - {id: look1, cutoff: 2021-06-30}
  - {id: look2, cutoff: 2022-03-31}
  - {id: look3, cutoff: 2023-06-30, final: true}
analyses:
  - id: tests
    kind: sequential
    planned_events: 400
    tests: [windows, rmst, logrank, peto_peto, fleming_harrington]
    window: 364
    rmst_horizons: [364, 546, 728]
  - id: pocock
    kind: sequential
    planned_events: 400
    tests: [logrank]
    efficacy: {spending: pocock, alpha: 0.025}
    safety: {spending: power, alpha: 0.1, gamma: 2}
  - id: gamma
    kind: sequential
    start: 2020-01-01
    planned_end: 2023-06-30
    tests: [logrank]
    efficacy: {spending: hwang_shih_decani, alpha: 0.025, gamma: -4}
    safety: {spending: jennison_turnbull, alpha: 0.2, first_look: 0.025}
  - id: authors
    kind: sequential
    start: 2020-01-01
    planned_end: 2023-06-30
    window: 364
    variance: updated
    boundary_rule: conditional
    efficacy: {spending: obrien_fleming_one_sided, alpha: 0.025}
    safety: {spending: jennison_turnbull, alpha: 0.2, first_look: 0.025}
