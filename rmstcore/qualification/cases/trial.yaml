# One trial, its regions, and its sites as the trials of a meta-analysis. The data are simulated.
format: 1
study: {id: QUALIFY-TRIAL, title: Reference cases at one cut}
data:
  file: simulated.csv
  simulated: true
  layout: adam
  time_unit: days
  columns: {region: REGION, trial: SITE}
  arms: {experimental: Drug, control: Placebo}
multiplicity:
  - {id: dunnett, procedure: dunnett, analyses: [low, middle, high]}
  - {id: dunnett_step_down, procedure: dunnett_step_down, analyses: [low, middle, high]}
  - {id: holm, procedure: holm, analyses: [low, middle, high, by]}
  - {id: fixed_sequence, procedure: fixed_sequence, analyses: [by, high, middle, low]}
  - id: graph
    procedure: graph
    analyses: [low, middle, high, by]
    weights: [0.2, 0, 0.3, 0.5]
    transitions: [[0, 0.5, 0.5, 0], [1, 0, 0, 0], [0.25, 0.5, 0, 0.25], [0.1, 0.2, 0.7, 0]]
analyses:
  - {id: km, kind: two_arm, horizons: [364, 728]}
  - id: strata
    kind: two_arm
    horizons: [728]
    strata: [REGION]
    curve: false
    summaries: {landmarks: [364, 500], ties: breslow, strata: [SITE, SEX]}
  - id: variables
    kind: two_arm
    horizons: [728]
    by: [SEX, {column: AGE, at: [55, 65]}]
    curve: false
    summaries: {landmarks: [364, 500], transform: log, ties: breslow}
  - id: marginal
    kind: two_arm
    horizons: [728]
    methods: [marginal]
    covariates: [AGE, SEX]
    strata: [REGION]
    summaries: {landmarks: [364, 500]}
  - {id: by, kind: two_arm, horizons: [728], by: REGION, margin: 14, curve: false}
  - {id: survrm2, kind: two_arm, horizons: [728], methods: [ipcw], covariates: [AGE, SEX]}
  - id: events_first
    kind: two_arm
    horizons: [728]
    methods: [ipcw]
    covariates: [AGE, SEX]
    censoring_ties: events_first
  - {id: pseudo, kind: two_arm, horizons: [728], methods: [pseudo], covariates: [AGE, SEX]}

  - id: low
    kind: two_arm
    horizons: [728]
    curve: false
    columns: {arm: DOSE}
    arms: {experimental: Low, control: Placebo}
  - id: middle
    kind: two_arm
    horizons: [728]
    curve: false
    columns: {arm: DOSE}
    arms: {experimental: Middle, control: Placebo}
  - id: high
    kind: two_arm
    horizons: [728]
    curve: false
    columns: {arm: DOSE}
    arms: {experimental: High, control: Placebo}

  - id: corrected
    kind: regional
    horizons: [728]
    covariates: [AGE, SEX]
    weightings: [calibration, logit, known]
    sampling_score: SCORE
  - id: published
    kind: regional
    horizons: [728]
    covariates: [AGE, SEX]
    variance: published
    censoring_ties: survrm2
    global_weights: inverse_variance
  - id: to_region
    kind: regional
    horizons: [728]
    covariates: [AGE, SEX]
    estimators: [augmented]
    target: {region: Asia}
    censoring_ties: survrm2
  - id: to_moments
    kind: regional
    horizons: [728]
    covariates: [AGE, SEX]
    estimators: [augmented]
    moments: 1
    target: {moments: {AGE: 61, SEX=M: 0.5}}

  - id: models
    kind: meta
    horizons: [546]
    methods: [pooled_km, pooled_exponential, cox]
    models: [reml_hk, fixed, dl, reml, pm, dl_hk, pm_hk]
    subgroups: {First: [S1, S2, S3], Last: [S4, S5, S6]}
  - {id: brown, kind: meta, horizons: [728], models: [dl], tail: brown}
  - {id: exclude, kind: meta, horizons: [728], models: [dl], tail: exclude}
  - id: curves
    kind: meta
    horizons: [546]
    methods: [naive_km, peto_quintile, peto_yearly, stewart_parmar]
    bootstrap: 20                   # only the estimates are compared

  - id: dropouts
    kind: tipping_point
    horizons: [910]
    dropouts: {CNSR: 1, ADT: {below: 2023-12-24}}
    margin: 14
    scenarios:
      - {id: both, experimental: 3, control: 0.5}
      - {id: jump, experimental: 2, control: 1.5, jump_to_reference: true}
  - id: competing
    kind: competing_risks
    horizons: [910]
    competing: {CNSR: 1, ADT: {below: 2023-12-24}}
    methods: [aalen_johansen, pseudo]
    covariates: [AGE, SEX]
