# Do intervals cover 95% of the time, and do tests reject 5% of true hypotheses? Each recommended method analyses
# the same simulated data as its default. The aim is a coverage of 94 to 96%, and a size of 4 to 6%.
format: 1
study: {id: Levels, title: 'Size and coverage in small, unequal and poorly overlapping simulated trials'}
seed: 95
time_unit: years

scenarios:
  # Two arms. Follow-up is uniform from 0 to 25 years, unless a scenario says otherwise.
  - &arms
    id: arms-20-20
    title: 20 subjects an arm, without an effect
    kind: two_arm
    replicates: 4000
    both_inferences: true
    size: 40
    control: 0.125
    experimental: 0.125
    accrual: 24.99
    cutoff: 25
    horizons: [10]
    permutations: 399

  - <<: *arms
    id: arms-12-36
    title: 12 against 36 subjects under heavy censoring, without an effect
    size: 48
    allocation: 0.3333
    accrual: 14.99
    cutoff: 15

  - <<: *arms
    id: arms-few-events
    title: 50 subjects an arm with few events, without an effect
    size: 100
    control: 0.04
    experimental: 0.04

  - <<: *arms
    id: arms-75-25
    title: 75 against 25 subjects, with an effect
    size: 100
    allocation: 3
    experimental: 0.0625
    band_resamples: 600

  - <<: *arms
    id: arms-200-200
    title: 200 subjects an arm, with hazards that cross
    size: 400
    experimental: {rates: [0.2, 0.06], changes: [2]}
    permutations: null
    band_resamples: 600

  # Unweighted regions with one effect. Their test of consistency is also the test of interaction of subgroups.
  - <<: *arms
    id: subgroups
    title: Three subgroups or regions of 40, 60 and 300 subjects, with one effect
    size: null
    regions: [{name: Small, size: 40}, {name: Middle, size: 60}, {name: Large, size: 300}]
    experimental: 0.08
    permutations: null

  # Weighted regions, in the model of hua.yaml. All have the same hazards, so the test's rate of rejection is its size.
  # The regions enrol differently, so the unweighted analysis is biased for the target and shows no level here.
  - &regions
    id: regions-small
    title: Regions of 40, 50 and 60 subjects
    kind: regional
    replicates: 4000
    both_inferences: true
    experimental: {rate: 0.3, shape: 0.3}
    control: {rate: 0.5}
    loss: 0.1
    horizons: [4]
    estimators: [augmented]
    target: pooled
    sampling: log_linear
    regions:
      - &first {name: Region 1, size: 40, selection: [-5, 0.8, 0.3], log_hazard: [0, -1, 0.5], treatment: [0, -1, -0.5]}
      - &second {<<: *first, name: Region 2, size: 50, selection: [-5, 0.7, 0.27]}
      - &third {<<: *first, name: Region 3, size: 60, selection: [-5, 0.6, 0.25]}

  - <<: *regions
    id: regions-unequal
    title: Regions of 50, 200 and 350 subjects
    weightings: [calibration, logit]
    regions: [{<<: *first, size: 50}, {<<: *second, size: 200}, {<<: *third, size: 350}]

  - <<: *regions
    id: regions-poor-overlap
    title: Regions of 100, 125 and 150 subjects, far from the target population
    target: population
    sampling: logistic
    regions:
      - {<<: *first, size: 100, selection: [-2.3, 3, -0.2]}
      - {<<: *second, size: 125, selection: [-2.3, 2.5, -0.15]}
      - {<<: *third, size: 150, selection: [-2.3, 2, -0.1]}

  # Meta-analyses, in the model of lueza.yaml: the recommended `size` beside the default `reml_hk`.
  - &trials
    id: trials-unequal
    title: Five trials of 60 to 1,000 patients, whose effects differ
    kind: meta
    replicates: 4000
    trials: 5
    patients: [60, 100, 160, 300, 1000]
    beta: -0.7
    sigma2: 0.1
    tau2: 0.1
    horizons: [5]
    models: [size, reml_hk]
    band_resamples: 300

  - <<: *trials
    id: trials-unequal-alike
    title: The same trials, with one effect
    sigma2: 0
    tau2: 0
    band_resamples: null

  - <<: *trials
    id: trials-three
    title: Three trials of 100, 200 and 800 patients, whose effects differ
    trials: 3
    patients: [100, 200, 800]
    band_resamples: null

  - <<: *trials
    id: trials-small
    title: Twelve trials of 40 patients, whose effects go with their risks
    trials: 12
    patients: 40
    rho: -0.8
    band_resamples: null

  # Follow-up ends before the horizon, so curves are extrapolated. Scenarios with one stream have the same data.
  - &short
    <<: *trials
    id: trials-brown
    title: Five trials of 200 patients with hazards that cross, by Brown's tail
    stream: trials-short
    patients: 200
    proportional: false
    horizons: [10]
    band_resamples: null

  - <<: *short
    id: trials-late-hazard
    title: The same trials, by the late-hazard tail
    tail: late_hazard
    models: [size]
    band_resamples: 300

  - &one
    id: one-trial-brown
    title: One trial of 200 patients followed for 2 to 5 years, by Brown's tail
    kind: meta
    replicates: 4000
    stream: one-trial
    trials: 1
    patients: 200
    follow_up: [2, 2]
    beta: 0
    sigma2: 0
    tau2: 0
    horizons: [10]
    both_inferences: true

  - <<: *one
    id: one-trial-late-hazard
    title: The same trial, by the late-hazard tail
    tail: late_hazard
    both_inferences: false

  - &crossing
    <<: *one
    id: one-crossing-brown
    title: One such trial with hazards that cross, by Brown's tail
    stream: one-crossing
    beta: -0.7
    proportional: false

  - <<: *crossing
    id: one-crossing-late-hazard
    title: The same trial with hazards that cross, by the late-hazard tail
    tail: late_hazard
    both_inferences: false
