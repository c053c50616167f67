# Reference values for one trial, on simulated data with tied times.
# Rscript tests/reference/one_trial.R > tests/reference/one_trial.json
library(survival)
set.seed(31)
n <- 90
h <- 20
d <- data.frame(arm = rep(0:1, n / 2), age = round(rnorm(n, 60, 9)), sex = sample(c("F", "M"), n, TRUE),
                site = sample(c("a", "b"), n, TRUE))
death <- ceiling(rexp(n, exp(-2.9 - 0.4 * d$arm + 0.03 * (d$age - 60))))
leaving <- ceiling(runif(n, 0, 50))
d$time <- pmin(death, leaving)
d$event <- as.integer(death <= leaving)

area <- function(part) {
  table <- summary(survfit(Surv(time, event) ~ 1, part), rmean = h)$table
  list(estimate = unname(table["rmean"]), se = unname(table["se(rmean)"]))
}
arms <- function(part) list(experimental = area(part[part$arm == 1, ]), control = area(part[part$arm == 0, ]))
at_horizon <- summary(survfit(Surv(time, event) ~ 1, d), times = h)

# Pseudo-values by refitting without each subject, then the HC0 sandwich. glm's quasi-Poisson family rejects the
# negative pseudo-values of time lost only in its start and its deviance, so those two are replaced.
pseudo <- n * area(d)$estimate - (n - 1) * sapply(seq_len(n), function(i) area(d[-i, ])$estimate)
log_link <- quasipoisson()
log_link$initialize <- expression({ n <- rep(1, nobs); mustart <- rep(mean(y), nobs) })
log_link$dev.resids <- function(y, mu, wt) 2 * wt * (mu - y * log(mu))
fit <- function(y, family, w = rep(1, n)) glm(y ~ arm + age + sex, family, d, w, control = list(epsilon = 1e-15))
sandwich <- function(y, family) {
  model <- fit(y, family)
  x <- model.matrix(model)
  bread <- solve(crossprod(x * family$mu.eta(predict(model)), x))
  list(coefficients = unname(coef(model)),
       se = unname(sqrt(diag(bread %*% crossprod(x * (y - fitted(model))) %*% bread))))
}

# Censoring weights from survfit. Moving the censorings just after the events gives the rule events_first.
y <- pmin(d$time, h)
known <- d$event == 1 | d$time >= h
weighted <- function(delay) {
  w <- numeric(n)
  for (arm in 0:1) {
    own <- d$arm == arm
    curve <- survfit(Surv(y[own] + delay * !known[own], !known[own]) ~ 1)
    w[own] <- ifelse(known[own], 1 / stepfun(curve$time, c(1, curve$surv))(y[own]), 0)
  }
  list(weights = w, difference = unname(coef(fit(y, gaussian(), w))), ratio = unname(coef(fit(y, log_link, w))),
       rmtl_ratio = unname(coef(fit(h - y, log_link, w))))
}

cat(jsonlite::toJSON(list(
  source = paste("R", getRversion(), "with survival", packageVersion("survival")), horizon = h, data = as.list(d),
  km = arms(d), sites = lapply(split(d, d$site), arms),
  survival = list(estimate = at_horizon$surv, se = at_horizon$std.err, at_risk = at_horizon$n.risk),
  pseudo = list(values = pseudo, difference = sandwich(pseudo, gaussian()), ratio = sandwich(pseudo, log_link),
                rmtl_ratio = sandwich(h - pseudo, log_link)),
  ipcw = list(survrm2 = weighted(0), events_first = weighted(0.5))
), digits = NA, auto_unbox = TRUE), "\n", sep = "")
