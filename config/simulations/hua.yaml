# The simulation study of Hua, Hong and Wang (2024), Section 5, and three questions that it leaves open.
#
# The hazards are those that give the paper's true values, not those of its Equation 5.3 as printed: the experimental
# arm's baseline hazard is 0.09 t^-0.7, and region 3 has other terms. docs/simulation.md says more.
format: 1
study: {id: Hua, title: Weighted regional estimators in simulated trials}
seed: 2024
time_unit: years

scenarios:
  - &paper
    id: scenario-1
    title: 'Scenario 1: log-linear sampling, moderate SMDs'
    kind: regional
    replicates: 1000
    chunk: 250
    experimental: &experimental {rate: 0.3, shape: 0.3}
    control: &control {rate: 0.5}
    loss: 0.1
    horizons: [4]
    weightings: [calibration, known, boosted]
    estimators: [augmented, augmented_misspecified, km, gformula, gformula_misspecified, hajek]
    variances: [corrected, published]
    sampling: log_linear
    regions: &moderate
      - {name: Region 1, size: 400, selection: [-5, 0.8, 0.3], log_hazard: [0, -1, 0.5], treatment: [0, -1, -0.5]}
      - {name: Region 2, size: 500, selection: [-5, 0.7, 0.27], log_hazard: [0.3, -1.6, 0.8], treatment: [0.3, -1, -0.5]}
      - {name: Region 3, size: 600, selection: [-5, 0.6, 0.25], log_hazard: [0.1, -1.7, 0.8], treatment: [0.7, -1, -0.5]}
    compare:
      - &true-values
        source: Hua, Hong and Wang (2024), Section 5.3
        margin: 0.005
        figures:
          - {method: naive, horizon: 4, group: Region 1, truth: 1.71}
          - {method: naive, horizon: 4, group: Region 2, truth: 1.51}
          - {method: naive, horizon: 4, group: Region 3, truth: 1.15}
      - &smds
        source: Hua, Hong and Wang (2024), Web Table 2
        margin: 0.024  # theirs are from 30,000 subjects a region: 4 / sqrt(30000), and rounding
        figures:
          - {method: unweighted, group: Region 1, term: 'smd:x1', truth: 0.235}
          - {method: unweighted, group: Region 2, term: 'smd:x1', truth: 0.207}
          - {method: unweighted, group: Region 3, term: 'smd:x1', truth: 0.161}
          - {method: unweighted, group: Region 1, term: 'smd:x2', truth: 0.305}
          - {method: unweighted, group: Region 2, term: 'smd:x2', truth: 0.276}
          - {method: unweighted, group: Region 3, term: 'smd:x2', truth: 0.238}

  - <<: *paper
    id: scenario-2
    title: 'Scenario 2: log-linear sampling, large SMDs'
    sampling: log_linear
    regions:
      - {name: Region 1, size: 400, selection: [-5, 2.5, 0.5], log_hazard: [0, -1, 0.5], treatment: [0, -1, -0.5]}
      - {name: Region 2, size: 500, selection: [-5, 2.3, 0.55], log_hazard: [0.3, -1.6, 0.8], treatment: [0.3, -1, -0.5]}
      - {name: Region 3, size: 600, selection: [-5, 2, 0.6], log_hazard: [0.1, -1.7, 0.8], treatment: [0.7, -1, -0.5]}
    compare:
      - *true-values
      - <<: *smds
        figures:
          - {method: unweighted, group: Region 1, term: 'smd:x1', truth: 0.692}
          - {method: unweighted, group: Region 2, term: 'smd:x1', truth: 0.656}
          - {method: unweighted, group: Region 3, term: 'smd:x1', truth: 0.564}
          - {method: unweighted, group: Region 1, term: 'smd:x2', truth: 0.502}
          - {method: unweighted, group: Region 2, term: 'smd:x2', truth: 0.545}
          - {method: unweighted, group: Region 3, term: 'smd:x2', truth: 0.609}

  - <<: *paper
    id: scenario-3
    title: 'Scenario 3: logistic sampling, moderate SMDs'
    sampling: logistic
    regions:
      - {name: Region 1, size: 400, selection: [-3, 0.6, -0.15], log_hazard: [0, -1, 0.5], treatment: [0, -1, -0.5]}
      - {name: Region 2, size: 500, selection: [-3, 0.5, -0.1], log_hazard: [0.3, -1.6, 0.8], treatment: [0.3, -1, -0.5]}
      - {name: Region 3, size: 600, selection: [-3, 0.4, -0.05], log_hazard: [0.1, -1.7, 0.8], treatment: [0.7, -1, -0.5]}
    compare:
      - *true-values
      - <<: *smds
        figures:
          - {method: unweighted, group: Region 1, term: 'smd:x1', truth: 0.208}
          - {method: unweighted, group: Region 2, term: 'smd:x1', truth: 0.164}
          - {method: unweighted, group: Region 3, term: 'smd:x1', truth: 0.126}
          - {method: unweighted, group: Region 1, term: 'smd:x2', truth: 0.297}
          - {method: unweighted, group: Region 2, term: 'smd:x2', truth: 0.245}
          - {method: unweighted, group: Region 3, term: 'smd:x2', truth: 0.199}

  - <<: *paper
    id: scenario-4
    title: 'Scenario 4: logistic sampling, large SMDs'
    sampling: logistic
    regions: &poor
      - {name: Region 1, size: 400, selection: [-2.3, 3, -0.2], log_hazard: [0, -1, 0.5], treatment: [0, -1, -0.5]}
      - {name: Region 2, size: 500, selection: [-2.3, 2.5, -0.15], log_hazard: [0.3, -1.6, 0.8], treatment: [0.3, -1, -0.5]}
      - {name: Region 3, size: 600, selection: [-2.3, 2, -0.1], log_hazard: [0.1, -1.7, 0.8], treatment: [0.7, -1, -0.5]}
    compare:
      - *true-values
      - <<: *smds
        figures:
          - {method: unweighted, group: Region 1, term: 'smd:x1', truth: 0.517}
          - {method: unweighted, group: Region 2, term: 'smd:x1', truth: 0.497}
          - {method: unweighted, group: Region 3, term: 'smd:x1', truth: 0.481}
          - {method: unweighted, group: Region 1, term: 'smd:x2', truth: 0.696}
          - {method: unweighted, group: Region 2, term: 'smd:x2', truth: 0.683}
          - {method: unweighted, group: Region 3, term: 'smd:x2', truth: 0.647}

  # The size of the consistency test. Every region has region 1's hazards, so the true effects are equal.
  - &equal
    id: equal-1
    title: Equal effects, with the sampling of scenario 1
    kind: regional
    replicates: 2000
    experimental: *experimental
    control: *control
    loss: 0.1
    horizons: [4]
    weightings: [calibration, known, logit]
    variances: [corrected, published]
    sampling: log_linear
    regions:
      - {name: Region 1, size: 400, selection: [-5, 0.8, 0.3], log_hazard: [0, -1, 0.5], treatment: [0, -1, -0.5]}
      - {name: Region 2, size: 500, selection: [-5, 0.7, 0.27], log_hazard: [0, -1, 0.5], treatment: [0, -1, -0.5]}
      - {name: Region 3, size: 600, selection: [-5, 0.6, 0.25], log_hazard: [0, -1, 0.5], treatment: [0, -1, -0.5]}

  - <<: *equal
    id: equal-2
    title: Equal effects, with the sampling of scenario 2
    sampling: log_linear
    regions:
      - {name: Region 1, size: 400, selection: [-5, 2.5, 0.5], log_hazard: [0, -1, 0.5], treatment: [0, -1, -0.5]}
      - {name: Region 2, size: 500, selection: [-5, 2.3, 0.55], log_hazard: [0, -1, 0.5], treatment: [0, -1, -0.5]}
      - {name: Region 3, size: 600, selection: [-5, 2, 0.6], log_hazard: [0, -1, 0.5], treatment: [0, -1, -0.5]}

  - <<: *equal
    id: equal-4
    title: Equal effects, with the sampling of scenario 4
    sampling: logistic
    regions:
      - {name: Region 1, size: 400, selection: [-2.3, 3, -0.2], log_hazard: [0, -1, 0.5], treatment: [0, -1, -0.5]}
      - {name: Region 2, size: 500, selection: [-2.3, 2.5, -0.15], log_hazard: [0, -1, 0.5], treatment: [0, -1, -0.5]}
      - {name: Region 3, size: 600, selection: [-2.3, 2, -0.1], log_hazard: [0, -1, 0.5], treatment: [0, -1, -0.5]}

  # A plan's default target is the pooled trial, whose moments are estimated.
  - <<: *equal
    id: pooled-target
    title: Scenario 4, calibrated to the pooled trial
    replicates: 1000
    sampling: logistic
    regions: *poor
    weightings: [calibration]
    target: pooled

  # Heavily tied times: twelve visits up to the horizon. Both tie rules see the same data sets.
  - &tied
    <<: *equal
    id: tied-events-first
    title: Scenario 1 with visits every four months, events first
    stream: tied
    replicates: 1000
    regions: *moderate
    weightings: [calibration]
    grid: 0.3333333333333333
    censoring_ties: events_first

  - <<: *tied
    id: tied-survrm2
    title: Scenario 1 with visits every four months, survRM2's tie rule
    censoring_ties: survrm2
