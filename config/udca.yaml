# Group sequential monitoring of a real trial. data/udca-SOURCE.md has its credit and licence.
# The yearly looks and the design are an illustration: the trial was not monitored in this way.
format: 1
study:
  id: UDCA
  title: Ursodeoxycholic acid in primary biliary cirrhosis, with illustrative monitoring
inference: large_sample             # we recommend `small_sample`, but it has no rule for this kind of analysis

data:
  file: data/udca.csv
  time_unit: days
  columns: {subject: id, arm: arm, time: days, event: failure, entry: entry}
  arms: {experimental: UDCA, control: Placebo}
  categorical: [stage]
  baseline: [stage, bilirubin]

cuts:
  - {id: look1, cutoff: 1990-06-30}
  - {id: look2, cutoff: 1991-06-30}
  - {id: look3, cutoff: 1992-06-30}
  - {id: look4, cutoff: 1993-06-30, final: true}

analyses:
  - id: monitoring
    title: Time to treatment failure
    kind: sequential
    start: 1988-04-21               # the first entry; the information fraction follows the calendar
    planned_end: 1993-06-30
    tests: [windows, rmst, logrank]
    window: 365
    rmst_horizons: [730, 1095, 1460, 1825]
    efficacy: {spending: obrien_fleming, alpha: 0.025}
    safety: {spending: jennison_turnbull, alpha: 0.2, first_look: 0.025}

report:
  formats: [html, pdf]
