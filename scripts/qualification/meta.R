# Several trials (here the sites): each one's effect, the pooling models, Cox, and the pooled curves.
local({
  sites <- split(trial, trial$SITE)
  all_models <- c("reml_hk", "fixed", "dl", "reml", "pm", "dl_hk", "pm_hk")

  pool <- function(requirement, analysis, method, h, found, models, term = "difference", shown = identity) {
    for (model in models) {
      name <- toupper(sub("fixed", "FE", sub("_hk", "", model)))
      fit <- rma(
        found[1, ], sei = found[2, ], method = name, test = if (grepl("_hk", model)) "knha" else "z",
        control = list(threshold = 1e-11, tol = 1e-13, maxiter = 5000, tau2.max = 1e6)
      )
      record <- recorder(
        requirement, from("metafor", "rma"), analysis, paste0(method, ".", model), h, tolerance = fitted_to
      )
      values <- c(estimate = fit$b[1], se = fit$se, lower = fit$ci.lb, upper = fit$ci.ub, p = fit$pval)
      if (model != "fixed") {
        values <- c(values, prediction_lower = predict(fit)$pi.lb, prediction_upper = predict(fit)$pi.ub)
      }
      record(term, shown(values))
      record("heterogeneity", c(q = fit$QE, p = fit$QEp, tau2 = fit$tau2, i2 = fit$I2, k = fit$k))
    }
  }
  # `arm_area` gives an arm's estimate and standard error.
  by_site <- function(requirement, source, analysis, method, h, arm_area, used = sites) {
    sapply(names(used), function(site) {
      found <- sapply(arms_of(used[[site]]), arm_area, h)
      difference <- c(estimate = found[[1, 1]] - found[[1, 2]], se = sqrt(sum(found[2, ]^2)))
      recorder(requirement, source, analysis, method, h, site)("difference", difference)
      difference
    })
  }
  brown <- function(d, h) {
    last <- max(d$time)
    if (last >= h) return(rmean(d, h))
    curve <- survfit(Surv(time, event) ~ 1, d)
    s <- min(curve$surv)
    rate <- -log(s) / last
    beyond <- ((last + 1 / rate) * s - (h + 1 / rate) * exp(-rate * h)) / (rate * last)
    A <- sapply(curve$time, function(t) area(curve$time, curve$surv, t, last)) + beyond
    variance <- with(curve, sum(A^2 * n.event / (n.risk * (n.risk - n.event))))
    c(area(curve$time, curve$surv, 0, last) + (s - exp(-rate * h)) / rate, sqrt(variance))
  }
  exponential <- function(d, h) {
    rate <- sum(d$event) / sum(d$time)
    mu <- (1 - exp(-rate * h)) / rate
    c(mu, abs(h * exp(-rate * h) - mu) / sqrt(sum(d$event)))
  }

  found <- by_site("two_stage", survfit_source, "models", "pooled_km", 546, rmean)
  pool("pooling", "models", "pooled_km", 546, found, all_models)
  fit <- function(...) rma(found[1, ], sei = found[2, ], method = "DL", test = "knha", ...)
  without <- leave1out(fit())
  for (at in seq_along(sites)) {
    record <- recorder("sensitivity", from("metafor", "leave1out"), "models", "pooled_km.dl_hk", 546, names(sites)[at])
    record("leave_one_out_difference", c(estimate = without$estimate[at], se = without$se[at]))
  }
  for (group in c("First", "Last")) {
    own <- fit(subset = (seq_along(sites) <= 3) == (group == "First"))
    record <- recorder("sensitivity", from("metafor", "rma"), "models", "pooled_km.dl_hk", 546, group)
    record("difference", c(estimate = own$b[1], se = own$se, p = own$pval))
  }
  found <- by_site("two_stage", plain(), "models", "pooled_exponential", 546, exponential)
  pool("pooling", "models", "pooled_exponential", 546, found, all_models[1:3])
  found <- by_site("tails", plain("survfit"), "brown", "pooled_km", 728, brown)
  pool("tails", "brown", "pooled_km", 728, found, "dl")
  long <- Filter(function(d) all(tapply(d$time, d$arm, max) >= 728), sites)
  stopifnot(length(long) == length(sites) - 1)
  pool("tails", "exclude", "pooled_km", 728, sapply(long, km_difference, 728), "dl")

  cox <- sapply(names(sites), function(site) {
    fit <- coxph(Surv(time, event) ~ arm, sites[[site]], control = coxph.control(eps = 1e-11, toler.chol = 1e-13))
    found <- c(coef(fit), sqrt(vcov(fit)), cox.zph(fit)$table["arm", "p"])
    record <- recorder("cox", from("survival", "coxph, cox.zph"), "models", "cox", NA, site, fitted_to)
    record("hazard_ratio", as_ratio(tested(found[1], found[2])))
    record("proportional_hazards", c(p = found[[3]]))
    found
  })
  pool("cox", "models", "cox", NA, cox, all_models[1:3], "hazard_ratio", as_ratio)
  recorder("cox", from("survival", "coxph, cox.zph"), "models", "cox", tolerance = fitted_to)(
    "proportional_hazards", c(p = pchisq(-2 * sum(log(cox[3, ])), 2 * ncol(cox), lower.tail = FALSE))
  )

  h <- 546
  naive <- km_difference(trial, h)
  recorder("pooled_curves", survfit_source, "curves", "naive_km", h)("difference", tested(naive[1], naive[2]))
  record_areas <- function(record, one, zero) {
    record("experimental", c(estimate = one))
    record("control", c(estimate = zero))
    record("difference", c(estimate = one - zero))
  }
  control <- survfit(Surv(time, event) ~ 1, arms_of(trial)$control)
  ratio <- exp(weighted.mean(cox[1, ], cox[2, ]^-2))
  record_areas(
    recorder("pooled_curves", plain("survfit and coxph"), "curves", "stewart_parmar", h, tolerance = fitted_to),
    area(control$time, control$surv^ratio, 0, h), area(control$time, control$surv, 0, h)
  )

  # An interval's survival in the experimental and the control arm.
  peto_interval <- function(start, end, model) {
    d <- transform(trial[trial$time > start, ], event = event * (time <= end), time = pmin(time, end))
    p <- exp(-sum(d$event) / (sum(d$time - start) / (end - start)))
    tests <- lapply(Filter(function(one) any(one$event == 1), split(d, d$SITE)), function(one) {
      survdiff(Surv(time, event) ~ arm, one)
    })
    V <- sapply(tests, function(test) test$var[2, 2])
    excess <- sapply(tests, function(test) test$obs[2] - test$exp[2])
    log_ratio <- rma(excess / V, 1 / V, method = if (model == "dl") "DL" else "FE")$b[1]
    p + c(1, -1) * p * (p - 1) * log_ratio / 2
  }
  deaths <- with(trial, time[event == 1 & time <= h])
  all_cuts <- list(peto_quintile = unique(c(0, quantile(deaths, 1:4 / 5), h)), peto_yearly = c(0, 365.25, h))
  for (method in names(all_cuts)) {
    for (model in c("fixed", "dl")) {
      cuts <- all_cuts[[method]]
      areas <- apply(mapply(peto_interval, head(cuts, -1), cuts[-1], model), 1, function(steps) {
        curve <- cumprod(c(1, steps))
        sum(diff(cuts) * (head(curve, -1) + curve[-1]) / 2)
      })
      record <- recorder("pooled_curves", plain("survdiff and rma"), "curves", paste0(method, ".", model), h)
      record_areas(record, areas[1], areas[2])
    }
  }
})
