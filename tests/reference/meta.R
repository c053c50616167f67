# Reference values for meta-analysis, on simulated data with tied times.
# Rscript tests/reference/meta.R > tests/reference/meta.json
suppressMessages({ library(survival); library(metafor) })
set.seed(2016)
models <- c("fixed", "dl", "reml", "pm", "dl_hk", "reml_hk", "pm_hk")
tight <- list(threshold = 1e-13, tol = 1e-13, maxiter = 10000, stepadj = 0.5)

fit <- function(y, v, model) {
  method <- c(fixed = "FE", dl = "DL", reml = "REML", pm = "PM")[[sub("_hk", "", model)]]
  rma(y, v, method = method, test = if (grepl("_hk", model)) "knha" else "z", control = tight)
}
pooled <- function(y, v, group) sapply(models, simplify = FALSE, function(model) {
  m <- fit(y, v, model)
  found <- list(estimate = m$b[1], se = m$se, lower = m$ci.lb, upper = m$ci.ub, p = m$pval, q = m$QE, q_p = m$QEp,
                tau2 = m$tau2, i2 = m$I2, weights = unname(weights(m)))
  if (model != "fixed") {
    found$prediction <- with(predict(m), c(pi.lb, pi.ub))
    found$tau2_interval <- unname(confint(m, control = list(tol = 1e-13, tau2.max = 1e5))$random[1, 2:3])
  }
  if (length(y) > 3) {
    out <- leave1out(m)
    found$without <- list(estimate = out$estimate, se = out$se, i2 = out$I2)
    parts <- lapply(0:max(group), function(g) fit(y[group == g], v[group == g], model))
    tau2 <- sapply(parts, function(part) part$tau2)
    between <- suppressWarnings(rma(y, v + tau2[group + 1], mods = ~ factor(group), method = "FE", test = m$test))
    found$subgroups <- list(estimate = sapply(parts, function(part) part$b[1]), se = sapply(parts, function(part) part$se),
                            statistic = between$QM, p = between$QMp)
  }
  found
})
summaries <- function(k, tau, spread) {
  v <- signif(exp(rnorm(k, -2, spread)), 3)
  y <- round(rnorm(k, 0.5, sqrt(v + tau^2)), 3)
  group <- seq_len(k) %% (if (k > 8) 3 else 2)
  list(y = y, v = v, group = group, models = pooled(y, v, group))
}
sets <- list(two = summaries(2, 1, 0.5), alike = summaries(6, 0, 0.3), uneven = summaries(12, 0.7, 2))

n <- 240
h <- 12
d <- data.frame(trial = rep(1:4, c(40, 50, 70, 80)), arm = rbinom(n, 1, 0.55), age = round(rnorm(n, 60, 9)))
death <- floor(rexp(n, exp(-2.8 + 0.1 * d$trial + c(-1, 0.4, -0.6, 0)[d$trial] * d$arm + 0.03 * (d$age - 60))))
leaving <- ceiling(runif(n, 0, 40))
d$time <- pmin(death, leaving)
d$event <- as.integer(death <= leaving)
exact <- coxph.control(eps = 1e-14, toler.chol = 1e-15, iter.max = 100)

trial <- function(part) {
  curves <- survfit(Surv(time, event) ~ I(1 - arm), part)
  table <- summary(curves, rmean = h)$table
  cox <- coxph(Surv(time, event) ~ arm, part, control = exact)
  list(rmst = unname(table[, "rmean"]), se = unname(table[, "se(rmean)"]), survival_se = summary(curves, times = h)$std.err,
       log_hr = unname(coef(cox)), variance = vcov(cox)[1], ph_p = cox.zph(cox)$table[1, "p"])
}
trials <- unname(lapply(split(d, d$trial), trial))
each <- function(f) sapply(trials, f)
group <- c(0, 0, 1, 1)
interaction <- coxph(Surv(time, event) ~ arm * age, d, control = exact)

cat(jsonlite::toJSON(list(
  versions = sapply(c("survival", "metafor"), function(name) format(packageVersion(name)), simplify = FALSE),
  summaries = sets, horizon = h, data = as.list(d), trials = trials,
  difference = pooled(each(function(x) x$rmst[1] - x$rmst[2]), each(function(x) sum(x$se^2)), group),
  ratio = pooled(each(function(x) log(x$rmst[1] / x$rmst[2])), each(function(x) sum((x$se / x$rmst)^2)), group)["reml_hk"],
  hazard_ratio = pooled(each(function(x) x$log_hr), each(function(x) x$variance), group)["reml_hk"],
  interaction = list(coefficients = unname(coef(interaction)), covariance = unname(vcov(interaction)))
), digits = 14, auto_unbox = TRUE), "\n", sep = "")
