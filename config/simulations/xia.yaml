# Group sequential tests, laid out as Tables S1 and S2 of Xia, Murray and Tayob (2019).
#
# These nine scenarios are ours. The paper's are not in its supplement, so no figure here reproduces one of the paper's.
# The figures under `compare` are from a separate program of ours, written before this package.
format: 1
study: {id: Xia, title: Group sequential tests in nine simulated scenarios of our own}
seed: 2019
time_unit: years

scenarios:
  - &base
    id: 1-null
    title: 'Our scenario 1: no difference'
    kind: sequential
    replicates: 8000
    size: 200
    experimental: 0.5
    control: 0.5
    accrual: {until: [0, 4], shares: [0.5, 0.5]}
    loss: 0.06
    looks: [1, 2, 3, 4, 5]
    tests: [windows, rmst, logrank, peto_peto, fleming_harrington]
    windows: [1, 0.75, 0.5, 0.25]
    updated_windows: [1]
    rmst_horizons: [0.75, 1.75, 2.75, 3.75, 4.75]
    efficacy: {spending: obrien_fleming, alpha: 0.025}
    safety:
      jennison_turnbull: {spending: jennison_turnbull, alpha: 0.2, first_look: 0.025}
      pocock: {spending: pocock, alpha: 0.025}
      obrien_fleming: {spending: obrien_fleming, alpha: 0.025}
    compare:
      - source: Our earlier program
        replicates: 8000
        figures:
          - {method: windows, horizon: 1, group: jennison_turnbull, term: efficacy, rate: 0.0235}
          - {method: windows, horizon: 1, group: jennison_turnbull, term: safety, rate: 0.203625}
          - {method: windows, horizon: 1, group: jennison_turnbull, term: study_time, mean: 4.631125}
          - {method: windows.updated, horizon: 1, group: jennison_turnbull, term: efficacy, rate: 0.023125}
          - {method: windows.updated, horizon: 1, group: jennison_turnbull, term: safety, rate: 0.201375}
          - {method: windows.updated, horizon: 1, group: jennison_turnbull, term: study_time, mean: 4.643625}
          - {method: logrank, group: jennison_turnbull, term: efficacy, rate: 0.024125}
          - {method: logrank, group: jennison_turnbull, term: safety, rate: 0.203875}
          - {method: logrank, group: jennison_turnbull, term: study_time, mean: 4.64275}
          - {method: peto_peto, group: jennison_turnbull, term: efficacy, rate: 0.023625}
          - {method: peto_peto, group: jennison_turnbull, term: safety, rate: 0.204375}
          - {method: peto_peto, group: jennison_turnbull, term: study_time, mean: 4.636375}
          - {method: fleming_harrington, group: jennison_turnbull, term: efficacy, rate: 0.02375}
          - {method: fleming_harrington, group: jennison_turnbull, term: safety, rate: 0.207}
          - {method: fleming_harrington, group: jennison_turnbull, term: study_time, mean: 4.631125}
          - {method: rmst, group: jennison_turnbull, term: efficacy, rate: 0.024375}
          - {method: rmst, group: jennison_turnbull, term: safety, rate: 0.207625}
          - {method: rmst, group: jennison_turnbull, term: study_time, mean: 4.623875}

  - <<: *base
    id: 2-proportional
    title: 'Our scenario 2: proportional hazards'
    replicates: 1000
    experimental: &proportional {rates: [0.315]}
    compare:
      - source: Our earlier program
        replicates: 1000
        figures:
          - {method: windows, horizon: 1, group: jennison_turnbull, term: efficacy, rate: 0.728}
          - {method: windows, horizon: 1, group: jennison_turnbull, term: safety, rate: 0.0}
          - {method: windows, horizon: 1, group: jennison_turnbull, term: study_time, mean: 4.11}
          - {method: logrank, group: jennison_turnbull, term: efficacy, rate: 0.763}
          - {method: logrank, group: jennison_turnbull, term: safety, rate: 0.0}
          - {method: logrank, group: jennison_turnbull, term: study_time, mean: 4.029}
          - {method: peto_peto, group: jennison_turnbull, term: efficacy, rate: 0.712}
          - {method: peto_peto, group: jennison_turnbull, term: safety, rate: 0.001}
          - {method: peto_peto, group: jennison_turnbull, term: study_time, mean: 4.108}
          - {method: fleming_harrington, group: jennison_turnbull, term: efficacy, rate: 0.743}
          - {method: fleming_harrington, group: jennison_turnbull, term: safety, rate: 0.001}
          - {method: fleming_harrington, group: jennison_turnbull, term: study_time, mean: 4.102}
          - {method: rmst, group: jennison_turnbull, term: efficacy, rate: 0.757}
          - {method: rmst, group: jennison_turnbull, term: safety, rate: 0.0}
          - {method: rmst, group: jennison_turnbull, term: study_time, mean: 4.055}

  - <<: *base
    id: 3-proportional-swapped
    title: 'Our scenario 3: scenario 2 with the arms swapped'
    replicates: 1000
    control: *proportional
    compare: []

  - <<: *base
    id: 4-delayed
    title: 'Our scenario 4: a delayed effect'
    replicates: 1000
    experimental: &delayed {rates: [0.5, 0.175], changes: [1]}
    compare:
      - source: Our earlier program
        replicates: 1000
        figures:
          - {method: windows, horizon: 1, group: jennison_turnbull, term: efficacy, rate: 0.81}
          - {method: windows, horizon: 1, group: jennison_turnbull, term: safety, rate: 0.017}
          - {method: windows, horizon: 1, group: jennison_turnbull, term: study_time, mean: 4.154}
          - {method: logrank, group: jennison_turnbull, term: efficacy, rate: 0.697}
          - {method: logrank, group: jennison_turnbull, term: safety, rate: 0.021}
          - {method: logrank, group: jennison_turnbull, term: study_time, mean: 4.322}
          - {method: peto_peto, group: jennison_turnbull, term: efficacy, rate: 0.354}
          - {method: peto_peto, group: jennison_turnbull, term: safety, rate: 0.027}
          - {method: peto_peto, group: jennison_turnbull, term: study_time, mean: 4.679}
          - {method: fleming_harrington, group: jennison_turnbull, term: efficacy, rate: 0.797}
          - {method: fleming_harrington, group: jennison_turnbull, term: safety, rate: 0.018}
          - {method: fleming_harrington, group: jennison_turnbull, term: study_time, mean: 4.115}
          - {method: rmst, group: jennison_turnbull, term: efficacy, rate: 0.692}
          - {method: rmst, group: jennison_turnbull, term: safety, rate: 0.032}
          - {method: rmst, group: jennison_turnbull, term: study_time, mean: 4.413}

  - <<: *base
    id: 5-delayed-swapped
    title: 'Our scenario 5: scenario 4 with the arms swapped'
    replicates: 1000
    control: *delayed
    compare: []

  - <<: *base
    id: 6-early
    title: 'Our scenario 6: an early effect'
    replicates: 1000
    experimental: &early {rates: [0.225, 0.5], changes: [1.5]}
    compare:
      - source: Our earlier program
        replicates: 1000
        figures:
          - {method: windows, horizon: 1, group: jennison_turnbull, term: efficacy, rate: 0.635}
          - {method: windows, horizon: 1, group: jennison_turnbull, term: safety, rate: 0.0}
          - {method: windows, horizon: 1, group: jennison_turnbull, term: study_time, mean: 3.995}
          - {method: logrank, group: jennison_turnbull, term: efficacy, rate: 0.741}
          - {method: logrank, group: jennison_turnbull, term: safety, rate: 0.0}
          - {method: logrank, group: jennison_turnbull, term: study_time, mean: 3.733}
          - {method: peto_peto, group: jennison_turnbull, term: efficacy, rate: 0.87}
          - {method: peto_peto, group: jennison_turnbull, term: safety, rate: 0.0}
          - {method: peto_peto, group: jennison_turnbull, term: study_time, mean: 3.454}
          - {method: fleming_harrington, group: jennison_turnbull, term: efficacy, rate: 0.613}
          - {method: fleming_harrington, group: jennison_turnbull, term: safety, rate: 0.0}
          - {method: fleming_harrington, group: jennison_turnbull, term: study_time, mean: 4.066}
          - {method: rmst, group: jennison_turnbull, term: efficacy, rate: 0.802}
          - {method: rmst, group: jennison_turnbull, term: safety, rate: 0.0}
          - {method: rmst, group: jennison_turnbull, term: study_time, mean: 3.395}

  - <<: *base
    id: 7-early-swapped
    title: 'Our scenario 7: scenario 6 with the arms swapped'
    replicates: 1000
    control: *early
    compare: []

  - <<: *base
    id: 8-cure
    title: 'Our scenario 8: a quarter are cured'
    replicates: 1000
    experimental: &cure {rates: [0.5], cured: 0.25}
    compare:
      - source: Our earlier program
        replicates: 1000
        figures:
          - {method: windows, horizon: 1, group: jennison_turnbull, term: efficacy, rate: 0.849}
          - {method: windows, horizon: 1, group: jennison_turnbull, term: safety, rate: 0.007}
          - {method: windows, horizon: 1, group: jennison_turnbull, term: study_time, mean: 4.03}
          - {method: logrank, group: jennison_turnbull, term: efficacy, rate: 0.851}
          - {method: logrank, group: jennison_turnbull, term: safety, rate: 0.005}
          - {method: logrank, group: jennison_turnbull, term: study_time, mean: 4.008}
          - {method: peto_peto, group: jennison_turnbull, term: efficacy, rate: 0.666}
          - {method: peto_peto, group: jennison_turnbull, term: safety, rate: 0.005}
          - {method: peto_peto, group: jennison_turnbull, term: study_time, mean: 4.257}
          - {method: fleming_harrington, group: jennison_turnbull, term: efficacy, rate: 0.855}
          - {method: fleming_harrington, group: jennison_turnbull, term: safety, rate: 0.004}
          - {method: fleming_harrington, group: jennison_turnbull, term: study_time, mean: 3.994}
          - {method: rmst, group: jennison_turnbull, term: efficacy, rate: 0.823}
          - {method: rmst, group: jennison_turnbull, term: safety, rate: 0.008}
          - {method: rmst, group: jennison_turnbull, term: study_time, mean: 4.154}

  - <<: *base
    id: 9-cure-swapped
    title: 'Our scenario 9: scenario 8 with the arms swapped'
    replicates: 1000
    control: *cure
    compare: []
