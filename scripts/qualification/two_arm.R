# One trial: Kaplan-Meier areas, strata, subgroups, non-inferiority, and the two regressions.
survfit_source <- from("survival", "survfit")

contrasts <- function(record, one, zero, h, level = 0.95) {
  on_log <- function(a, b) {
    as_ratio(tested(log(a / b), sqrt((one[["se"]] / a)^2 + (zero[["se"]] / b)^2), level = level))
  }
  record("experimental", interval(one[1], one[2], level = level))
  record("control", interval(zero[1], zero[2], level = level))
  record("difference", tested(one[1] - zero[1], sqrt(one[2]^2 + zero[2]^2), level = level))
  record("ratio", on_log(one[[1]], zero[[1]]))
  record("rmtl_ratio", on_log(h - one[[1]], h - zero[[1]]))
}
km_difference <- function(d, h) {
  found <- sapply(arms_of(d), rmean, h)
  c(estimate = found[[1, 1]] - found[[1, 2]], se = sqrt(sum(found[2, ]^2)))
}
kaplan_meier <- function(record, d, h, level = 0.95) {
  arms <- arms_of(d)
  for (arm in names(arms)) record(arm, with(arms[[arm]], c(n = length(time), events = sum(event[time <= h]))))
  contrasts(record, rmean(arms$experimental, h), rmean(arms$control, h), h, level)
}

for (h in c(364, 728)) kaplan_meier(recorder("km", survfit_source, "km", "km", h), trial, h)
kaplan_meier(
  recorder("selection", survfit_source, "women", "km", 500, case = "report"), trial[trial$SEX == "F", ], 500, 0.9
)

local({
  h <- 728
  share <- table(trial$REGION) / nrow(trial)
  averaged <- lapply(arms_of(trial), function(d) {
    found <- sapply(split(d, d$REGION), rmean, h)
    c(estimate = sum(share * found[1, ]), se = sqrt(sum(share^2 * found[2, ]^2)))
  })
  contrasts(recorder("strata", survfit_source, "strata", "km", h), averaged$experimental, averaged$control, h)

  groups <- split(trial, trial$REGION)
  for (name in names(groups)) {
    kaplan_meier(recorder("subgroups", survfit_source, "by", "km", h, name), groups[[name]], h)
  }
  found <- sapply(groups, km_difference, h)
  recorder("subgroups", survfit_source, "by", "km", h)("interaction", equality(found[1, ], diag(found[2, ]^2)))

  overall <- km_difference(trial, h)
  z <- (overall[[1]] + 14) / overall[[2]]
  recorder("margin", survfit_source, "by", "km", h)(
    "non_inferiority", c(z = z, one_sided_p = pnorm(-z), shown = z > qnorm(0.975))
  )
})

# For one arm: who is at risk of censoring at each censoring time (a column), who is censored there, and w = δ*/G.
censoring <- function(y, known, ties) {
  u <- sort(unique(y[!known]))
  censored <- outer(y, u, "==") & !known
  at_risk <- if (ties == "survrm2") outer(y, u, ">=") else outer(y, u, ">") | censored
  stays <- 1 - colSums(censored) / colSums(at_risk)
  survival <- sapply(y, function(at) prod(stays[if (ties == "survrm2") u <= at else u < at]))
  list(censored = censored, at_risk = at_risk, w = ifelse(known, 1 / survival, 0))
}

# `influence` turns the scores into the rows of the sandwich's filling.
regressions <- function(record, y, w, h, influence) {
  x <- cbind(1, trial$arm, trial$AGE, trial$male)
  for (term in c("difference", "ratio", "rmtl_ratio")) {
    outcome <- if (term == "rmtl_ratio") h - y else y
    logged <- term != "difference"
    # The quasi-Poisson equations, without its deviance, which a negative pseudo-value would break.
    family <- if (logged) quasi("log", "mu") else gaussian()
    family$dev.resids <- function(y, mu, wt) if (logged) 2 * wt * (mu - y * log(mu)) else wt * (y - mu)^2
    start <- c(if (logged) log(mean(outcome)) else mean(outcome), 0, 0, 0)
    fit <- glm.fit(x, outcome, w, start, family = family, control = list(epsilon = 1e-15, maxit = 200))
    mu <- fit$fitted.values
    bread <- solve(crossprod(x, x * if (logged) mu else 1))
    se <- sqrt(diag(bread %*% crossprod(influence(w * x * (outcome - mu))) %*% bread))
    shown <- if (logged) as_ratio else identity
    record(term, shown(tested(fit$coefficients[2], se[2])))
    record(paste0(term, ":AGE"), shown(tested(fit$coefficients[3], se[3]))[1:2])
  }
}

local({
  h <- 728
  y <- pmin(trial$time, h)
  known <- trial$event == 1 | trial$time >= h
  later <- outer(y, y, "<=") & outer(trial$arm, trial$arm, "==") # [i, l]: l is in i's arm, and y_l ≥ y_i
  n <- rowSums(later)
  tian <- function(s) {
    lost <- (1 - known) * (later %*% s) / n
    s + lost - t(later) %*% (lost / n)
  }
  for (ties in c("survrm2", "events_first")) {
    w <- numeric(length(y))
    for (own in split(seq_along(y), trial$arm)) w[own] <- censoring(y[own], known[own], ties)$w
    regressions(recorder("ipcw", plain("glm"), ties, "ipcw", h, tolerance = fitted_to), y, w, h, tian)
  }

  without <- sapply(seq_along(y), function(i) rmean(trial[-i, ], h)[[1]])
  pseudo <- length(y) * rmean(trial, h)[[1]] - (length(y) - 1) * without
  record <- recorder("pseudo", plain("survfit and glm"), "pseudo", "pseudo", h, tolerance = fitted_to)
  regressions(record, pseudo, rep(1, length(y)), h, identity)
})
