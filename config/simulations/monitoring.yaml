# The error, power and coverage of futility bounds, strata, a margin and inference after stopping.
#
# The scenarios are ours. Each design is simulated at its planned effect and under its null hypothesis.
# docs/methods/sequential.md has the results.
format: 1
study: {id: Monitoring, title: Futility and inference after stopping in simulated trials}
seed: 2026
time_unit: months

scenarios:
  - &fixed
    <<: &trial
      kind: sequential
      replicates: 4000
      control: 0.06
      accrual: 30
      loss: 0.004
      looks: [22, 29, 42]
      fractions: [0.62, 0.86, 1]
      coverage: true
    id: fixed
    title: One horizon throughout
    size: 400
    experimental: 0.036
    tests: [rmst, logrank]
    rmst_horizons: [12, 12, 12]
    futility: {spending: hwang_shih_decani, gamma: -2, beta: 0.15, effect: 1.19, hazard_ratio: 0.6}
  - {<<: *fixed, id: fixed-null, title: 'One horizon, no difference', experimental: 0.06}

  - &strata
    <<: *trial
    id: strata
    title: Three strata
    regions:
      - {name: Low risk, size: 200, control: 0.03, experimental: 0.018}
      - {name: Medium risk, size: 120, control: 0.06, experimental: 0.036}
      - {name: High risk, size: 80, control: 0.15, experimental: 0.09}
    stratified: true
    tests: [rmst, logrank]
    rmst_horizons: [12, 12, 12]
    futility: {spending: hwang_shih_decani, gamma: -2, beta: 0.2, effect: 1.07, hazard_ratio: 0.6}
  - <<: *strata
    id: strata-null
    title: Three strata, no difference
    regions:
      - {name: Low risk, size: 200, control: 0.03, experimental: 0.03}
      - {name: Medium risk, size: 120, control: 0.06, experimental: 0.06}
      - {name: High risk, size: 80, control: 0.15, experimental: 0.15}

  - &growing
    <<: *trial
    id: growing
    replicates: 3000
    title: A growing horizon and a delayed effect, with a first look for futility alone
    size: 400
    experimental: &delayed {rates: [0.06, 0.03], changes: [4]}
    fractions: [0.4, 0.7, 1]
    tests: [rmst]
    rmst_horizons: [12, 18, 26]
    futility: {spending: hwang_shih_decani, gamma: -2, beta: 0.15, effect: [0.597, 1.542, 3.06]}
    futility_only: [1]
  - {<<: *growing, id: growing-null, title: 'A growing horizon, no difference', experimental: 0.06}

  - &windows
    <<: *trial
    id: windows
    replicates: 3000
    title: Follow-up windows and a delayed effect
    size: 260
    experimental: *delayed
    fractions: [0.4, 0.63, 1]
    tests: [windows]
    windows: [6]
    futility: {spending: hwang_shih_decani, gamma: -2, beta: 0.15, effect: [0.283, 0.31, 0.354]}
  - {<<: *windows, id: windows-null, title: 'Follow-up windows, no difference', experimental: 0.06}

  # The null hypothesis of non-inferiority: the hazard 0.08955 loses 1.2 months up to 12.
  - &margin
    <<: *trial
    id: margin
    replicates: 3000
    title: Non-inferiority, with a second look for efficacy alone
    size: 400
    experimental: 0.06
    tests: [rmst]
    rmst_horizons: [12, 12, 12]
    margin: 1.2
    futility: {spending: hwang_shih_decani, gamma: -2, beta: 0.2, effect: 0}
    efficacy_only: [2]
  - {<<: *margin, id: margin-null, title: 'Non-inferiority, at the margin', experimental: 0.08955}

  # The same for windows: the hazard 0.08510 loses 0.34 months in a window of 6.
  - &windows-margin
    <<: *windows
    id: windows-margin
    title: Non-inferiority by follow-up windows
    experimental: 0.06
    margin: 0.34
    futility: {spending: hwang_shih_decani, gamma: -2, beta: 0.2, effect: 0}
  - {<<: *windows-margin, id: windows-margin-null, title: 'Follow-up windows, at the margin', experimental: 0.08510}
