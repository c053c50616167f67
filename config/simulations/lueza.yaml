# The simulation study of Lueza et al. (2016), doi:10.1186/s12874-016-0137-z: its Tables 1 and 2, with their printed
# figures, and then the options that it varies. Every scenario also has the fixed-effect model and our default, reml_hk.
format: 1
study: {id: Lueza, title: Meta-analyses of simulated trials}
seed: 2016
time_unit: years

scenarios:
  - &base
    id: table1-low-low-null
    kind: meta
    replicates: 1000
    trials: 5
    patients: 200
    horizons: [5, 10]
    methods: [pooled_km, pooled_exponential, naive_km, peto_quintile]
    models: [dl, fixed, reml_hk]
    bootstrap: 50
    sigma2: 0.01
    tau2: 0.01
    beta: 0
    compare:
      - source: Lueza et al. (2016), Table 1
        margin: 0.005
        figures:
          - {method: naive_km, horizon: 5, bias: 0.00, empirical_se: 0.12, average_se: 0.11}
          - {method: naive_km, horizon: 10, bias: 0.00, empirical_se: 0.28, average_se: 0.24}
          - {method: pooled_km.dl, horizon: 5, bias: 0.00, empirical_se: 0.12, average_se: 0.13}
          - {method: pooled_km.dl, horizon: 10, bias: 0.00, empirical_se: 0.29, average_se: 0.30}
          - {method: pooled_exponential.dl, horizon: 5, bias: 0.00, empirical_se: 0.10, average_se: 0.11}
          - {method: pooled_exponential.dl, horizon: 10, bias: 0.00, empirical_se: 0.27, average_se: 0.28}
          - {method: peto_quintile.dl, horizon: 5, bias: 0.00, empirical_se: 0.11, average_se: 0.10}
          - {method: peto_quintile.dl, horizon: 10, bias: 0.00, empirical_se: 0.24, average_se: 0.21}

  - <<: *base
    id: table1-low-low-effect
    sigma2: 0.01
    tau2: 0.01
    beta: -0.7
    compare:
      - source: Lueza et al. (2016), Table 1
        margin: 0.005
        figures:
          - {method: naive_km, horizon: 5, bias: 0.01, empirical_se: 0.12, average_se: 0.11}
          - {method: naive_km, horizon: 10, bias: 0.01, empirical_se: 0.28, average_se: 0.23}
          - {method: pooled_km.dl, horizon: 5, bias: 0.01, empirical_se: 0.12, average_se: 0.13}
          - {method: pooled_km.dl, horizon: 10, bias: 0.02, empirical_se: 0.30, average_se: 0.29}
          - {method: pooled_exponential.dl, horizon: 5, bias: 0.01, empirical_se: 0.11, average_se: 0.11}
          - {method: pooled_exponential.dl, horizon: 10, bias: 0.02, empirical_se: 0.27, average_se: 0.27}
          - {method: peto_quintile.dl, horizon: 5, bias: -0.04, empirical_se: 0.12, average_se: 0.10}
          - {method: peto_quintile.dl, horizon: 10, bias: -0.21, empirical_se: 0.26, average_se: 0.23}

  - <<: *base
    id: table1-low-high-null
    sigma2: 0.01
    tau2: 0.1
    beta: 0
    compare:
      - source: Lueza et al. (2016), Table 1
        margin: 0.005
        figures:
          - {method: naive_km, horizon: 5, bias: 0.00, empirical_se: 0.19, average_se: 0.11}
          - {method: naive_km, horizon: 10, bias: 0.01, empirical_se: 0.49, average_se: 0.24}
          - {method: pooled_km.dl, horizon: 5, bias: 0.00, empirical_se: 0.20, average_se: 0.18}
          - {method: pooled_km.dl, horizon: 10, bias: 0.01, empirical_se: 0.50, average_se: 0.47}
          - {method: pooled_exponential.dl, horizon: 5, bias: 0.00, empirical_se: 0.19, average_se: 0.17}
          - {method: pooled_exponential.dl, horizon: 10, bias: 0.01, empirical_se: 0.48, average_se: 0.45}
          - {method: peto_quintile.dl, horizon: 5, bias: 0.00, empirical_se: 0.18, average_se: 0.10}
          - {method: peto_quintile.dl, horizon: 10, bias: 0.00, empirical_se: 0.43, average_se: 0.22}

  - <<: *base
    id: table1-low-high-effect
    sigma2: 0.01
    tau2: 0.1
    beta: -0.7
    compare:
      - source: Lueza et al. (2016), Table 1
        margin: 0.005
        figures:
          - {method: naive_km, horizon: 5, bias: 0.00, empirical_se: 0.19, average_se: 0.11}
          - {method: naive_km, horizon: 10, bias: 0.00, empirical_se: 0.48, average_se: 0.23}
          - {method: pooled_km.dl, horizon: 5, bias: 0.00, empirical_se: 0.20, average_se: 0.18}
          - {method: pooled_km.dl, horizon: 10, bias: 0.01, empirical_se: 0.48, average_se: 0.44}
          - {method: pooled_exponential.dl, horizon: 5, bias: 0.00, empirical_se: 0.19, average_se: 0.17}
          - {method: pooled_exponential.dl, horizon: 10, bias: 0.01, empirical_se: 0.47, average_se: 0.44}
          - {method: peto_quintile.dl, horizon: 5, bias: -0.04, empirical_se: 0.19, average_se: 0.10}
          - {method: peto_quintile.dl, horizon: 10, bias: -0.20, empirical_se: 0.46, average_se: 0.23}

  - <<: *base
    id: table1-high-low-null
    sigma2: 0.1
    tau2: 0.01
    beta: 0
    compare:
      - source: Lueza et al. (2016), Table 1
        margin: 0.005
        figures:
          - {method: naive_km, horizon: 5, bias: -0.01, empirical_se: 0.12, average_se: 0.11}
          - {method: naive_km, horizon: 10, bias: -0.01, empirical_se: 0.28, average_se: 0.24}
          - {method: pooled_km.dl, horizon: 5, bias: -0.01, empirical_se: 0.12, average_se: 0.13}
          - {method: pooled_km.dl, horizon: 10, bias: 0.00, empirical_se: 0.28, average_se: 0.29}
          - {method: pooled_exponential.dl, horizon: 5, bias: 0.00, empirical_se: 0.10, average_se: 0.11}
          - {method: pooled_exponential.dl, horizon: 10, bias: -0.01, empirical_se: 0.26, average_se: 0.28}
          - {method: peto_quintile.dl, horizon: 5, bias: -0.01, empirical_se: 0.11, average_se: 0.10}
          - {method: peto_quintile.dl, horizon: 10, bias: -0.01, empirical_se: 0.23, average_se: 0.22}

  - <<: *base
    id: table1-high-low-effect
    sigma2: 0.1
    tau2: 0.01
    beta: -0.7
    compare:
      - source: Lueza et al. (2016), Table 1
        margin: 0.005
        figures:
          - {method: naive_km, horizon: 5, bias: 0.00, empirical_se: 0.14, average_se: 0.11}
          - {method: naive_km, horizon: 10, bias: 0.01, empirical_se: 0.28, average_se: 0.24}
          - {method: pooled_km.dl, horizon: 5, bias: 0.00, empirical_se: 0.14, average_se: 0.13}
          - {method: pooled_km.dl, horizon: 10, bias: 0.01, empirical_se: 0.28, average_se: 0.29}
          - {method: pooled_exponential.dl, horizon: 5, bias: 0.00, empirical_se: 0.12, average_se: 0.12}
          - {method: pooled_exponential.dl, horizon: 10, bias: 0.02, empirical_se: 0.27, average_se: 0.27}
          - {method: peto_quintile.dl, horizon: 5, bias: -0.03, empirical_se: 0.13, average_se: 0.11}
          - {method: peto_quintile.dl, horizon: 10, bias: -0.15, empirical_se: 0.26, average_se: 0.23}

  - <<: *base
    id: table1-high-high-null
    sigma2: 0.1
    tau2: 0.1
    beta: 0
    compare:
      - source: Lueza et al. (2016), Table 1
        margin: 0.005
        figures:
          - {method: naive_km, horizon: 5, bias: 0.00, empirical_se: 0.18, average_se: 0.11}
          - {method: naive_km, horizon: 10, bias: 0.00, empirical_se: 0.45, average_se: 0.24}
          - {method: pooled_km.dl, horizon: 5, bias: 0.00, empirical_se: 0.18, average_se: 0.18}
          - {method: pooled_km.dl, horizon: 10, bias: 0.00, empirical_se: 0.45, average_se: 0.45}
          - {method: pooled_exponential.dl, horizon: 5, bias: 0.00, empirical_se: 0.17, average_se: 0.17}
          - {method: pooled_exponential.dl, horizon: 10, bias: 0.00, empirical_se: 0.44, average_se: 0.44}
          - {method: peto_quintile.dl, horizon: 5, bias: 0.00, empirical_se: 0.17, average_se: 0.10}
          - {method: peto_quintile.dl, horizon: 10, bias: 0.00, empirical_se: 0.40, average_se: 0.22}

  - <<: *base
    id: table1-high-high-effect
    sigma2: 0.1
    tau2: 0.1
    beta: -0.7
    compare:
      - source: Lueza et al. (2016), Table 1
        margin: 0.005
        figures:
          - {method: naive_km, horizon: 5, bias: 0.01, empirical_se: 0.19, average_se: 0.11}
          - {method: naive_km, horizon: 10, bias: 0.01, empirical_se: 0.44, average_se: 0.24}
          - {method: pooled_km.dl, horizon: 5, bias: 0.01, empirical_se: 0.19, average_se: 0.18}
          - {method: pooled_km.dl, horizon: 10, bias: 0.02, empirical_se: 0.44, average_se: 0.43}
          - {method: pooled_exponential.dl, horizon: 5, bias: 0.01, empirical_se: 0.19, average_se: 0.18}
          - {method: pooled_exponential.dl, horizon: 10, bias: 0.02, empirical_se: 0.44, average_se: 0.42}
          - {method: peto_quintile.dl, horizon: 5, bias: -0.02, empirical_se: 0.19, average_se: 0.11}
          - {method: peto_quintile.dl, horizon: 10, bias: -0.13, empirical_se: 0.43, average_se: 0.24}

  - <<: *base
    id: table2-low-low-null
    sigma2: 0.01
    tau2: 0.01
    beta: 0
    proportional: false
    compare:
      - source: Lueza et al. (2016), Table 2
        margin: 0.005
        figures:
          - {method: naive_km, horizon: 5, bias: 0.00, empirical_se: 0.12, average_se: 0.11}
          - {method: naive_km, horizon: 10, bias: 0.00, empirical_se: 0.28, average_se: 0.24}
          - {method: pooled_km.dl, horizon: 5, bias: 0.00, empirical_se: 0.12, average_se: 0.13}
          - {method: pooled_km.dl, horizon: 10, bias: 0.01, empirical_se: 0.29, average_se: 0.30}
          - {method: pooled_exponential.dl, horizon: 5, bias: 0.00, empirical_se: 0.10, average_se: 0.11}
          - {method: pooled_exponential.dl, horizon: 10, bias: 0.00, empirical_se: 0.27, average_se: 0.28}
          - {method: peto_quintile.dl, horizon: 5, bias: 0.00, empirical_se: 0.11, average_se: 0.10}
          - {method: peto_quintile.dl, horizon: 10, bias: 0.00, empirical_se: 0.24, average_se: 0.21}

  - <<: *base
    id: table2-low-low-effect
    sigma2: 0.01
    tau2: 0.01
    beta: -0.7
    proportional: false
    compare:
      - source: Lueza et al. (2016), Table 2
        margin: 0.005
        figures:
          - {method: naive_km, horizon: 5, bias: 0.00, empirical_se: 0.12, average_se: 0.11}
          - {method: naive_km, horizon: 10, bias: 0.00, empirical_se: 0.28, average_se: 0.24}
          - {method: pooled_km.dl, horizon: 5, bias: 0.01, empirical_se: 0.12, average_se: 0.13}
          - {method: pooled_km.dl, horizon: 10, bias: -0.05, empirical_se: 0.29, average_se: 0.29}
          - {method: pooled_exponential.dl, horizon: 5, bias: 0.40, empirical_se: 0.12, average_se: 0.12}
          - {method: pooled_exponential.dl, horizon: 10, bias: 0.07, empirical_se: 0.30, average_se: 0.30}
          - {method: peto_quintile.dl, horizon: 5, bias: 0.02, empirical_se: 0.11, average_se: 0.10}
          - {method: peto_quintile.dl, horizon: 10, bias: -0.19, empirical_se: 0.24, average_se: 0.21}

  - <<: *base
    id: table2-low-high-null
    sigma2: 0.01
    tau2: 0.1
    beta: 0
    proportional: false
    compare:
      - source: Lueza et al. (2016), Table 2
        margin: 0.005
        figures:
          - {method: naive_km, horizon: 5, bias: 0.00, empirical_se: 0.19, average_se: 0.11}
          - {method: naive_km, horizon: 10, bias: 0.02, empirical_se: 0.50, average_se: 0.24}
          - {method: pooled_km.dl, horizon: 5, bias: 0.01, empirical_se: 0.19, average_se: 0.18}
          - {method: pooled_km.dl, horizon: 10, bias: 0.02, empirical_se: 0.50, average_se: 0.46}
          - {method: pooled_exponential.dl, horizon: 5, bias: 0.00, empirical_se: 0.19, average_se: 0.17}
          - {method: pooled_exponential.dl, horizon: 10, bias: 0.01, empirical_se: 0.49, average_se: 0.45}
          - {method: peto_quintile.dl, horizon: 5, bias: 0.00, empirical_se: 0.18, average_se: 0.10}
          - {method: peto_quintile.dl, horizon: 10, bias: 0.01, empirical_se: 0.43, average_se: 0.22}

  - <<: *base
    id: table2-low-high-effect
    sigma2: 0.01
    tau2: 0.1
    beta: -0.7
    proportional: false
    compare:
      - source: Lueza et al. (2016), Table 2
        margin: 0.005
        figures:
          - {method: naive_km, horizon: 5, bias: 0.00, empirical_se: 0.19, average_se: 0.11}
          - {method: naive_km, horizon: 10, bias: 0.00, empirical_se: 0.48, average_se: 0.24}
          - {method: pooled_km.dl, horizon: 5, bias: 0.00, empirical_se: 0.19, average_se: 0.18}
          - {method: pooled_km.dl, horizon: 10, bias: -0.05, empirical_se: 0.48, average_se: 0.46}
          - {method: pooled_exponential.dl, horizon: 5, bias: 0.39, empirical_se: 0.20, average_se: 0.18}
          - {method: pooled_exponential.dl, horizon: 10, bias: 0.05, empirical_se: 0.50, average_se: 0.47}
          - {method: peto_quintile.dl, horizon: 5, bias: 0.02, empirical_se: 0.18, average_se: 0.10}
          - {method: peto_quintile.dl, horizon: 10, bias: -0.18, empirical_se: 0.42, average_se: 0.22}

  - <<: *base
    id: table2-high-low-null
    sigma2: 0.1
    tau2: 0.01
    beta: 0
    proportional: false
    compare:
      - source: Lueza et al. (2016), Table 2
        margin: 0.005
        figures:
          - {method: naive_km, horizon: 5, bias: 0.00, empirical_se: 0.12, average_se: 0.11}
          - {method: naive_km, horizon: 10, bias: 0.00, empirical_se: 0.28, average_se: 0.24}
          - {method: pooled_km.dl, horizon: 5, bias: 0.00, empirical_se: 0.12, average_se: 0.13}
          - {method: pooled_km.dl, horizon: 10, bias: 0.00, empirical_se: 0.29, average_se: 0.29}
          - {method: pooled_exponential.dl, horizon: 5, bias: 0.00, empirical_se: 0.10, average_se: 0.11}
          - {method: pooled_exponential.dl, horizon: 10, bias: 0.00, empirical_se: 0.27, average_se: 0.28}
          - {method: peto_quintile.dl, horizon: 5, bias: 0.00, empirical_se: 0.11, average_se: 0.10}
          - {method: peto_quintile.dl, horizon: 10, bias: 0.00, empirical_se: 0.24, average_se: 0.21}

  - <<: *base
    id: table2-high-low-effect
    sigma2: 0.1
    tau2: 0.01
    beta: -0.7
    proportional: false
    compare:
      - source: Lueza et al. (2016), Table 2
        margin: 0.005
        figures:
          - {method: naive_km, horizon: 5, bias: 0.00, empirical_se: 0.12, average_se: 0.11}
          - {method: naive_km, horizon: 10, bias: -0.01, empirical_se: 0.27, average_se: 0.24}
          - {method: pooled_km.dl, horizon: 5, bias: 0.00, empirical_se: 0.12, average_se: 0.13}
          - {method: pooled_km.dl, horizon: 10, bias: -0.07, empirical_se: 0.28, average_se: 0.29}
          - {method: pooled_exponential.dl, horizon: 5, bias: 0.38, empirical_se: 0.12, average_se: 0.12}
          - {method: pooled_exponential.dl, horizon: 10, bias: 0.04, empirical_se: 0.30, average_se: 0.31}
          - {method: peto_quintile.dl, horizon: 5, bias: 0.00, empirical_se: 0.11, average_se: 0.10}
          - {method: peto_quintile.dl, horizon: 10, bias: -0.21, empirical_se: 0.25, average_se: 0.22}

  - <<: *base
    id: table2-high-high-null
    sigma2: 0.1
    tau2: 0.1
    beta: 0
    proportional: false
    compare:
      - source: Lueza et al. (2016), Table 2
        margin: 0.005
        figures:
          - {method: naive_km, horizon: 5, bias: -0.01, empirical_se: 0.19, average_se: 0.11}
          - {method: naive_km, horizon: 10, bias: -0.01, empirical_se: 0.46, average_se: 0.24}
          - {method: pooled_km.dl, horizon: 5, bias: -0.01, empirical_se: 0.19, average_se: 0.18}
          - {method: pooled_km.dl, horizon: 10, bias: -0.02, empirical_se: 0.47, average_se: 0.45}
          - {method: pooled_exponential.dl, horizon: 5, bias: -0.01, empirical_se: 0.18, average_se: 0.17}
          - {method: pooled_exponential.dl, horizon: 10, bias: -0.01, empirical_se: 0.45, average_se: 0.44}
          - {method: peto_quintile.dl, horizon: 5, bias: -0.01, empirical_se: 0.18, average_se: 0.10}
          - {method: peto_quintile.dl, horizon: 10, bias: -0.01, empirical_se: 0.41, average_se: 0.22}

  - <<: *base
    id: table2-high-high-effect
    sigma2: 0.1
    tau2: 0.1
    beta: -0.7
    proportional: false
    compare:
      - source: Lueza et al. (2016), Table 2
        margin: 0.005
        figures:
          - {method: naive_km, horizon: 5, bias: 0.00, empirical_se: 0.20, average_se: 0.11}
          - {method: naive_km, horizon: 10, bias: 0.01, empirical_se: 0.49, average_se: 0.24}
          - {method: pooled_km.dl, horizon: 5, bias: 0.00, empirical_se: 0.20, average_se: 0.18}
          - {method: pooled_km.dl, horizon: 10, bias: -0.05, empirical_se: 0.48, average_se: 0.45}
          - {method: pooled_exponential.dl, horizon: 5, bias: 0.38, empirical_se: 0.20, average_se: 0.18}
          - {method: pooled_exponential.dl, horizon: 10, bias: 0.05, empirical_se: 0.50, average_se: 0.46}
          - {method: peto_quintile.dl, horizon: 5, bias: 0.01, empirical_se: 0.19, average_se: 0.10}
          - {method: peto_quintile.dl, horizon: 10, bias: -0.18, empirical_se: 0.44, average_se: 0.22}

  # The paper's other options, whose figures are in its additional file.
  - {<<: *base, id: twenty-low-low, trials: 20, patients: 100, sigma2: 0.01, tau2: 0.01, beta: -0.7, compare: []}
  - {<<: *base, id: twenty-high-high, trials: 20, patients: 100, sigma2: 0.1, tau2: 0.1, beta: -0.7, compare: []}
  - {<<: *base, id: twenty-not-proportional, trials: 20, patients: 100, sigma2: 0.1, tau2: 0.1, proportional: false, beta: -0.7, compare: []}
  - {<<: *base, id: correlated-low-low, sigma2: 0.01, tau2: 0.01, rho: -0.8, beta: -0.7, compare: []}
  - {<<: *base, id: correlated-high-high, sigma2: 0.1, tau2: 0.1, rho: -0.8, beta: -0.7, compare: []}
  - {<<: *base, id: small-effect, sigma2: 0.1, tau2: 0.1, beta: -0.2, compare: []}
  - {<<: *base, id: harm, sigma2: 0.1, tau2: 0.1, beta: 0.7, compare: []}
