# Families of hypotheses. Every stepwise procedure is found here as a closed test, over all intersections of its
# hypotheses, and Dunnett's probability from the covariance matrix, by conditioning on one statistic after another.
local({
  control <- rmean(trial[trial$arm == 0, ], 728)
  arms <- cbind(
    sapply(c(low = "Low", middle = "Middle", high = "High"), function(dose) rmean(trial[trial$DOSE == dose, ], 728)),
    by = rmean(trial[trial$arm == 1, ], 728)
  )
  difference <- arms["estimate", ] - control[["estimate"]]
  se <- sqrt(arms["se", ]^2 + control[["se"]]^2)
  z <- (difference + c(0, 0, 0, 14)) / se
  p <- pnorm(-z)
  doses <- c("low", "middle", "high")
  correlation <- control[["se"]]^2 / outer(se[doses], se[doses])
  diag(correlation) <- 1

  all_below <- function(limits, covariance) {
    spread <- sqrt(covariance[1, 1])
    if (length(limits) == 1) return(pnorm(limits / spread))
    slope <- covariance[-1, 1] / spread
    rest <- covariance[-1, -1, drop = FALSE] - outer(slope, slope)
    given <- Vectorize(function(x) dnorm(x) * all_below(limits[-1] - slope * x, rest))
    integrate(given, -9, limits[1] / spread, rel.tol = 1e-11)$value
  }
  largest_above <- function(bound, among) {
    1 - unname(all_below(rep(bound, length(among)), correlation[among, among, drop = FALSE]))
  }
  closed <- function(names, test) {
    sets <- unlist(lapply(seq_along(names), function(size) combn(names, size, simplify = FALSE)), recursive = FALSE)
    found <- sapply(sets, test)
    sapply(names, function(name) min(1, max(found[sapply(sets, function(set) name %in% set)])))
  }
  record <- function(requirement, procedure, adjusted, source) {
    for (name in names(adjusted)) {
      values <- c(one_sided_p = p[[name]], adjusted_p = adjusted[[name]], rejected = adjusted[[name]] <= 0.025)
      recorder(requirement, source, procedure, procedure, group = name, tolerance = fitted_to)("test", values)
    }
  }
  written <- plain(from("survival", "survfit"))

  record("dunnett", "dunnett", sapply(z[doses], largest_above, doses), written)
  record("dunnett", "dunnett_step_down", closed(doses, function(set) largest_above(max(z[set]), set)), written)
  critical <- uniroot(function(bound) largest_above(bound, doses) - 0.025, c(2, 3), tol = 1e-11)$root
  recorder("dunnett", written, "dunnett", "dunnett", tolerance = fitted_to)("test", c(critical = critical))
  for (name in doses) {
    limits <- difference[[name]] + c(lower = -1, upper = 1) * critical * se[[name]]
    recorder("dunnett", written, "dunnett", "dunnett", group = name, tolerance = fitted_to)("difference", limits)
  }

  record("graphs", "holm", p.adjust(p, "holm"), from("stats", "p.adjust"))
  record("graphs", "fixed_sequence", closed(c("by", "high", "middle", "low"), function(set) p[[set[1]]]), written)
  weights <- setNames(c(0.2, 0, 0.3, 0.5), names(p))
  transitions <- rbind(c(0, 0.5, 0.5, 0), c(1, 0, 0, 0), c(0.25, 0.5, 0, 0.25), c(0.1, 0.2, 0.7, 0))
  # An intersection's weights are where a Markov chain with these transitions first enters it.
  bonferroni <- function(set) {
    inside <- names(p) %in% set
    entered <- weights %*% solve(diag(4) - transitions * !inside)
    min((p / drop(entered))[inside])
  }
  record("graphs", "graph", closed(names(p), bonferroni), written)
})
