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

# Several variables of subgroups, one of them cut.
local({
  h <- 728
  ages <- cut(trial$AGE, c(-Inf, 55, 65, Inf), c("<55", "55 to <65", ">=65"), right = FALSE)
  variables <- list(SEX = trial$SEX, AGE = ages)
  for (column in names(variables)) {
    found <- sapply(split(trial, variables[[column]]), km_difference, h)
    for (level in colnames(found)) {
      record <- recorder("subgroups", survfit_source, "variables", "km", h, paste0(column, "=", level))
      record("difference", tested(found[1, level], found[2, level]))
    }
    record <- recorder("subgroups", survfit_source, "variables", "km", h, column)
    record("interaction", equality(found[1, ], diag(found[2, ]^2)))
  }
})

# The marginal difference. survival's pseudo-values of one arm are μ + nφ.
local({
  h <- 728
  x <- scale(model.matrix(~ AGE + SEX + REGION, trial)[, -1], scale = FALSE)
  fits <- lapply(c(1, 0), function(arm) {
    own <- trial[trial$arm == arm, ]
    curve <- do.call(survfit, list(Surv(time, event) ~ 1, data = own))
    fit <- lm(drop(pseudo(curve, times = h, type = "rmst")) ~ x[trial$arm == arm, ])
    w <- solve(crossprod(model.matrix(fit)), t(model.matrix(fit)))[1, ]
    c((1 - 1 / nrow(own)) * sum(w^2 * resid(fit)^2 / (1 - hatvalues(fit))), coef(fit))
  })
  fits <- unname(do.call(cbind, fits))
  means <- fits[2, ]
  covariance <- diag(fits[1, ]) + crossprod(x %*% fits[-(1:2), ]) / nrow(x)^2
  se <- function(gradient) sqrt(drop(gradient %*% covariance %*% gradient))
  on_log <- function(parts) as_ratio(tested(log(parts[1] / parts[2]), se(c(1, -1) / parts)))
  record <- recorder("marginal", plain("pseudo and lm"), "marginal", "marginal", h)
  record("experimental", interval(means[1], se(c(1, 0))))
  record("control", interval(means[2], se(c(0, 1))))
  record("difference", tested(means[1] - means[2], se(c(1, -1))))
  record("ratio", on_log(means))
  record("rmtl_ratio", on_log(h - means))
})

# Beside the RMST. A value that is not estimable has no reference.
summaries <- function(analysis, transform, ties, model) {
  known <- function(values) values[is.finite(values)]
  for (arm in names(arms_of(trial))) {
    curve <- survfit(Surv(time, event) ~ 1, arms_of(trial)[[arm]], conf.type = transform)
    for (percent in c(25, 50, 75)) {
      found <- known(setNames(unlist(quantile(curve, percent / 100)), c("estimate", "lower", "upper")))
      if (length(found)) recorder("summaries", survfit_source, analysis, paste0("q", percent))(arm, found)
    }
    for (time in c(364, 500)) {
      found <- with(summary(curve, times = time), c(estimate = surv, se = std.err, lower = lower, upper = upper))
      recorder("summaries", survfit_source, analysis, "rate", time)(arm, found)
    }
  }
  statistic <- survdiff(model, trial)$chisq
  record <- recorder("summaries", from("survival", "survdiff"), analysis, "logrank")
  record("test", c(statistic = statistic, p = pchisq(statistic, 1, lower.tail = FALSE)))
  fit <- coxph(model, trial, ties = ties, model = TRUE, eps = 1e-11)
  record <- recorder("summaries", from("survival", "coxph, cox.zph"), analysis, "cox", tolerance = fitted_to)
  record("hazard_ratio", as_ratio(tested(coef(fit), sqrt(drop(vcov(fit))))))
  record("proportional_hazards", setNames(cox.zph(fit)$table["arm", ], c("statistic", "df", "p")))
}
summaries("variables", "log", "breslow", Surv(time, event) ~ arm)
summaries("marginal", "log-log", "efron", Surv(time, event) ~ arm + strata(REGION))
summaries("strata", "log-log", "breslow", Surv(time, event) ~ arm + strata(SITE, SEX))
