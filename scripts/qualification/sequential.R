# Three looks: the five tests, their correlations across looks, and the bounds.
local({
  cutoffs <- as.Date(c("2021-06-30", "2022-03-31", "2023-06-30"))
  tau <- 364
  horizons <- c(364, 546, 728)
  looks <- lapply(cutoffs, function(cutoff) {
    d <- transform(trial, id = seq_along(time), reach = as.numeric(cutoff - entry) + 1)
    transform(d[d$reach >= 1, ], event = event * (time <= reach), time = pmin(time, reach))
  })
  for_everyone <- function(d, values) replace(numeric(nrow(trial)), d$id, values)
  # Each subject's Σ_m weight_m (dN_im − Y_im h_m), over the times `at`.
  martingale <- function(time, event, at, hazard, weight) {
    drop((event * outer(time, at, "==")) %*% weight - outer(time, at, ">=") %*% (hazard * weight))
  }
  counts <- function(d, at) {
    list(risk = colSums(outer(d$time, at, ">=")), events = colSums(d$event * outer(d$time, at, "==")))
  }
  # A test gives z and every subject's φ, and where it has them the difference and its standard error.
  from_arms <- function(d, one_arm) {
    arms <- lapply(arms_of(d), one_arm)
    estimate <- arms[[1]]$mu - arms[[2]]$mu
    se <- sqrt(arms[[1]]$variance + arms[[2]]$variance)
    list(z = estimate / se, estimate = estimate, se = se, phi = arms[[1]]$phi - arms[[2]]$phi)
  }
  stacked <- function(d, starts) {
    do.call(rbind, lapply(starts, function(start) with(d, data.frame(id, start, time = time - start, event))))
  }
  window_curve <- function(residuals, at) {
    table <- counts(residuals, at)
    hazard <- ifelse(table$risk > 0, table$events / table$risk, 0)
    S <- exp(-cumsum(hazard)) * (table$risk > 0)
    c(table, list(hazard = hazard, mu = area(at, S, 0, tau), A = sapply(at, function(u) area(at, S, u, tau))))
  }

  windows <- function(k) {
    from_arms(looks[[k]], function(d) {
      residuals <- subset(stacked(d, seq(0, max(d$time), tau / 2)), start == 0 | time > 0)
      at <- with(residuals, sort(unique(time[event == 1 & time < tau])))
      curve <- window_curve(residuals, at)
      fit <- survfit(Surv(time, event) ~ 1, residuals, stype = 2, ctype = 1)
      n <- nrow(d)
      z <- with(residuals, rowsum(martingale(time, event, at, curve$hazard, curve$A / (curve$risk / n)), id))
      phi <- (z - mean(z)) / sqrt(n * (n - 1))
      list(mu = area(fit$time, fit$surv, 0, tau), variance = sum(phi^2), phi = for_everyone(d, phi))
    })
  }
  # The supplement's Appendix B: one arm at look s, seen from the current look f.
  updated_arm <- function(arm, s, f) {
    starts <- seq(0, max(looks[[f]]$reach), tau / 2)
    residuals <- function(k) {
      transform(stacked(arms_of(looks[[k]])[[arm]], starts), event = event * (time >= 0), time = pmax(time, 0))
    }
    then <- residuals(s)
    now <- residuals(f)
    at <- with(now, sort(unique(c(0, time[event == 1 & time < tau]))))
    curve <- window_curve(then, at)
    km_at <- function(time, event) summary(survfit(Surv(time, event) ~ 1), times = at, extend = TRUE)$surv
    share <- rowSums(sapply(starts, function(j) {
      with(now[now$start == j, ], km_at(time, event)) * with(then[then$start == j, ], km_at(time, 1 - event))
    }))
    same <- now[match(paste(then$id, then$start), paste(now$id, now$start)), ]
    seen <- same$event * (then$time >= same$time)
    z <- rowsum(martingale(then$time, seen, at, curve$hazard, ifelse(share > 0, curve$A / share, 0)), then$id)
    list(mu = curve$mu, z = z[, 1])
  }
  updated_covariance <- function(f) {
    Reduce(`+`, lapply(1:2, function(arm) {
      z <- lapply(1:f, function(s) updated_arm(arm, s, f)$z)
      outer(1:f, 1:f, Vectorize(function(a, b) {
        early <- z[[min(a, b)]]
        late <- z[[max(a, b)]]
        cov(early, late[names(early)]) / length(late)
      }))
    }))
  }
  updated <- function(k) {
    covariance <- updated_covariance(k)
    estimate <- updated_arm(1, k, k)$mu - updated_arm(2, k, k)$mu
    se <- sqrt(covariance[k, k])
    list(z = estimate / se, estimate = estimate, se = se, covariance = covariance)
  }
  rmst <- function(k) {
    h <- horizons[k]
    from_arms(looks[[k]], function(d) {
      fit <- survfit(Surv(time, event) ~ 1, d)
      at <- with(d, sort(unique(time[event == 1 & time < h])))
      weight <- sapply(at, function(u) area(fit$time, fit$surv, u, h)) / with(counts(d, at), risk - events)
      phi <- -martingale(d$time, d$event, at, with(counts(d, at), events / risk), weight)
      list(mu = rmean(d, h)[[1]], variance = rmean(d, h)[[2]]^2, phi = for_everyone(d, phi))
    })
  }
  rank_test <- function(a, b) {
    function(k) {
      d <- looks[[k]]
      at <- sort(unique(d$time[d$event == 1]))
      both <- counts(d, at)
      one <- counts(d[d$arm == 1, ], at)
      hazard <- both$events / both$risk
      before <- head(cumprod(c(1, 1 - hazard)), -1)
      w <- before^a * (1 - before)^b
      share <- one$risk / both$risk
      variance <- sum(w^2 * share * (1 - share) * with(both, events * (risk - events) / pmax(risk - 1, 1)))
      z <- sum(w * (both$events * share - one$events)) / sqrt(variance)
      if (b == 0) z <- with(survdiff(Surv(time, event) ~ arm, d, rho = a), (exp[2] - obs[2]) / sqrt(var[2, 2]))
      phi <- d$arm * martingale(d$time, d$event, at, hazard, w) - martingale(d$time, d$event, at, hazard, w * share)
      list(z = z, phi = for_everyone(d, phi - ave(phi, d$arm)))
    }
  }
  tests <- list(
    windows = list(run = windows, source = plain("survfit"), horizons = rep(tau, 3), requirement = "windows"),
    updated = list(run = updated, source = plain("survfit"), horizons = rep(tau, 3), requirement = "windows"),
    rmst = list(run = rmst, source = survfit_source, horizons = horizons),
    logrank = list(run = rank_test(0, 0), source = from("survival", "survdiff")),
    peto_peto = list(run = rank_test(1, 0), source = from("survival", "survdiff")),
    fleming_harrington = list(run = rank_test(0.5, 0.5), source = plain())
  )

  # P(lower < Z < upper) for a normal Z, by conditioning on its first element.
  within <- function(lower, upper, covariance, mean = 0 * upper) {
    sd <- sqrt(covariance[1, 1])
    if (length(upper) == 1) return(pnorm(upper, mean, sd) - pnorm(lower, mean, sd))
    slope <- covariance[-1, 1] / sd^2
    rest <- covariance[-1, -1, drop = FALSE] - tcrossprod(slope) * sd^2
    given <- function(z) dnorm(z, mean[1], sd) * within(lower[-1], upper[-1], rest, mean[-1] + slope * (z - mean[1]))
    integrate(Vectorize(given), max(lower[1], -9), upper[1], rel.tol = 1e-9)$value
  }
  solved <- function(earlier, spent, R, rule) {
    k <- length(earlier) + 1
    if (k == 1) return(qnorm(1 - spent[1]))
    gap <- if (rule == "exact") {
      function(bound) 1 - within(rep(-Inf, k), c(earlier, bound), R) - spent[k]
    } else {
      reached <- within(-earlier, earlier, R[-k, -k, drop = FALSE])
      wanted <- 2 * (spent[k] - spent[k - 1]) / (1 - spent[k - 1])
      function(bound) 1 - within(-c(earlier, bound), c(earlier, bound), R) / reached - wanted
    }
    uniroot(gap, c(0.3, 5), tol = 1e-8)$root
  }
  design <- function(rates, alpha, ...) {
    getDesignGroupSequential(informationRates = rates, alpha = alpha, sided = 1, tolerance = 1e-10, ...)
  }
  # Two looks with the correlation ρ are those of independent increments at the information rates ρ² and 1.
  by_rpact <- function(spent, R) {
    if (nrow(R) == 1) return(getDesignGroupSequential(kMax = 1, alpha = spent[1], sided = 1)$criticalValues)
    design(c(R[1, 2]^2, 1), spent[2], typeOfDesign = "asUser", userAlphaSpending = spent[1:2])$criticalValues[2]
  }

  # `spending` holds the cumulative error of `efficacy`, and perhaps of `safety`, at each look.
  monitor <- function(analysis, name, fractions, spending, rule = "exact") {
    test <- tests[[name]]
    found <- lapply(1:3, test$run)
    bounds <- list()
    for (k in 1:3) {
      at_look <- function(requirement, source, tolerance = exact) {
        horizon <- if (is.null(test$horizons)) NA else test$horizons[k]
        method <- sub("updated", "windows", name)
        recorder(requirement, source, analysis, method, horizon, "", tolerance, "looks", paste0("look", k))
      }
      now <- found[[k]]
      record <- at_look(c(test$requirement, "comparators")[1], test$source)
      record("test", c(z = now$z, nominal_p = 2 * pnorm(-abs(now$z))))
      if (!is.null(now$se)) record("difference", c(estimate = now$estimate, se = now$se))
      at_look("cutoffs", plain())("control", with(arms_of(looks[[k]])$control, c(n = length(id), events = sum(event))))
      at_look("cutoffs", plain())("test", c(fraction = fractions[k]))
      R <- cov2cor(if (is.null(now$phi)) now$covariance else crossprod(sapply(found[1:k], `[[`, "phi")))
      for (j in seq_len(k - 1)) at_look("correlations", plain())(paste0("look:look", j), c(correlation = R[j, k]))
      packaged <- k == 1 || (k == 2 && rule == "exact")
      for (side in names(spending)) {
        spent <- spending[[side]]
        bounds[[side]][k] <- if (packaged) by_rpact(spent, R) else solved(bounds[[side]], spent, R, rule)
        signed <- setNames(bounds[[side]][k] * if (side == "safety") -1 else 1, paste0(side, "_bound"))
        at_look("bounds", if (packaged) rpact_source else plain("integrate"), integrated)("test", signed)
        at_look("spending", attr(spent, "source"), fitted_to)("test", setNames(spent[k], paste0(side, "_spent")))
      }
      crossed <- (now$z >= bounds$efficacy[k]) - isTRUE(-now$z >= bounds$safety[k])
      at_look("bounds", plain())("test", c(crossed = crossed))
    }
  }

  rpact_source <- from("rpact", "getDesignGroupSequential")
  # The last look is final, so it spends what is left.
  spent_by <- function(v, alpha, type, ...) {
    structure(design(c(v[1:2], 1), alpha, typeOfDesign = type, ...)$alphaSpent, source = rpact_source)
  }
  spent_as <- function(v, formula) structure(formula(c(v[1:2], 1)), source = plain())
  events <- sapply(looks, function(d) sum(d$event)) / 400
  calendar <- as.numeric(cutoffs - as.Date("2020-01-01")) / as.numeric(cutoffs[3] - as.Date("2020-01-01"))
  jennison_turnbull <- function(v) spent_as(v, function(v) 0.2 * v^(log(0.025 / 0.2) / log(v[1])))

  for (name in setdiff(names(tests), "updated")) {
    monitor("tests", name, events, list(efficacy = spent_by(events, 0.025, "asOF")))
  }
  monitor("pocock", "logrank", events, list(
    efficacy = spent_by(events, 0.025, "asP"), safety = spent_by(events, 0.1, "asKD", gammaA = 2)
  ))
  monitor("gamma", "logrank", calendar, list(
    efficacy = spent_by(calendar, 0.025, "asHSD", gammaA = -4), safety = jennison_turnbull(calendar)
  ))
  monitor("authors", "updated", calendar, rule = "conditional", list(
    efficacy = spent_as(calendar, function(v) 1 - pnorm(qnorm(0.975) / sqrt(v))), safety = jennison_turnbull(calendar)
  ))
})
