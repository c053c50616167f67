# A small plan that is rendered, reproduced, damaged, and changed so as to be refused. The data are simulated.
format: 1
study: {id: QUALIFY-REPORT, title: A reference case with a report}
data:
  file: simulated.csv
  simulated: true
  layout: adam
  time_unit: days
  where: {SEX: F}
  arms: {experimental: Drug, control: Placebo}
confidence: 0.9
analyses:
  - {id: women, kind: two_arm, horizons: [500]}
report: {formats: [html, pdf, docx]}
