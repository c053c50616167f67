# Regions: weights, the four estimators, both variances, and what is made of the regions' differences.
local({
  h <- 728
  regions <- split(seq_len(nrow(trial)), trial$REGION)
  N <- nrow(trial)
  X <- cbind(1, (trial$AGE - 60) / 10, trial$male)
  Y <- pmin(trial$time, h)
  known <- trial$event == 1 | trial$time >= h

  # A weighting is, for each region: p, and a function from e to ẽ/(1 − ℓ) and to every subject's T.
  uncalibrated <- function(p, target = function(e) numeric(N)) {
    p <- p / sum(p)
    list(p = p, terms = function(e) list(own = e / (1 - p), target = target(e)))
  }
  calibration <- function(g, members = NULL, target = colMeans(g[members, ])) {
    lapply(regions, function(own) {
      all_u <- sweep(g, 2, target)
      u <- all_u[own, ]
      lambda <- numeric(ncol(u))
      for (step in 1:50) {
        p <- drop(proportions(exp(u %*% lambda)))
        Q <- crossprod(u, p * u)
        lambda <- lambda - solve(Q, colSums(p * u))
      }
      stopifnot(abs(colSums(p * u)) < 1e-13)
      leverage <- p * (1 + rowSums((u %*% solve(Q)) * u))
      list(p = p, terms = function(e) {
        explained <- drop(all_u %*% solve(Q, colSums(e * u)))
        target <- replace(numeric(N), members, explained[members] / length(members))
        list(own = (e - p * explained[own]) / (1 - leverage), target = target)
      })
    })
  }
  logit <- function() {
    member <- sapply(names(regions), function(name) trial$REGION == name)
    beta <- matrix(0, ncol(X), 2)
    for (step in 1:30) {
      P <- proportions(exp(cbind(0, X %*% beta)), 1)
      scores <- cbind((member[, 2] - P[, 2]) * X, (member[, 3] - P[, 3]) * X)
      block <- function(a, b) crossprod(X, P[, a] * ((a == b) - P[, b]) * X)
      information <- rbind(cbind(block(2, 2), block(2, 3)), cbind(block(3, 2), block(3, 3)))
      beta <- beta + solve(information, colSums(scores))
    }
    stopifnot(abs(colSums(scores)) < 1e-10)
    lapply(regions, function(own) {
      uncalibrated(
        1 / rowSums(P * member)[own], function(e) -drop(scores %*% solve(information, colSums(e * scores[own, ])))
      )
    })
  }

  # One arm of one region, by one estimator. `e` is over the region's subjects; `rest` is the outcome model's and the
  # censoring curve's part of D.
  one_arm <- function(own, p, arm, estimator, ties) {
    inside <- trial$arm[own] == arm
    spread <- function(values) replace(numeric(length(own)), inside, values)
    y <- Y[own][inside]
    x <- X[own, ][inside, ]
    if (estimator == "km") {
      q <- p[inside]
      died <- trial$event[own][inside] == 1 & y < h
      curve <- survfit(Surv(y, died) ~ 1, weights = q)
      at <- sort(unique(y[died]))
      at_risk <- outer(y, at, ">=")
      risk <- colSums(q * at_risk)
      events <- colSums(q * died * outer(y, at, "=="))
      A <- sapply(at, function(t) area(curve$time, curve$surv, t, h))
      a <- A / (risk - events)
      e <- -q * (ifelse(died, a[match(y, at)], 0) - drop(at_risk %*% (a * events / risk)))
      published <- sum(A^2 * events * colSums(q^2 * at_risk) / (risk^2 * (risk - events)))
      return(list(mu = area(curve$time, curve$surv, 0, h), e = spread(e), rest = 0, published = published))
    }
    G <- censoring(y, known[own][inside], ties)
    w <- G$w
    m <- drop(X[own, ] %*% lm.wfit(x, y, w)$coefficients)
    r <- y - m[inside]
    inverse <- solve(crossprod(x, w * x))
    v <- proportions(p[inside] * w)
    x_bar <- colSums(p * X[own, ])
    through <- function(point) drop(x %*% inverse %*% point) * w * r
    modelled <- estimator != "hajek"
    residual <- switch(estimator, gformula = 0 * r, hajek = y, augmented = r)
    f <- v * (residual - sum(v * residual))
    o <- switch(estimator, gformula = through(x_bar), hajek = 0, augmented = through(x_bar - colSums(v * x)))
    K <- colSums((f + o) * outer(y, y[apply(G$censored, 2, which.max)], if (ties == "survrm2") ">=" else ">"))
    n <- colSums(G$at_risk)
    lost <- colSums(G$censored)
    C <- drop(G$censored %*% (K / (n - lost)) - G$at_risk %*% (K * lost / n / (n - lost)))
    list(
      mu = modelled * sum(p * m) + sum(v * residual), e = modelled * p * (m - sum(p * m)) + spread(f),
      rest = spread(o / (1 - w * rowSums((x %*% inverse) * x)) + C),
      squares = sum(w * r^2), free = sum(w > 0) - ncol(x), reach = drop(x_bar %*% inverse %*% x_bar)
    )
  }
  published_variance <- function(one, zero, estimator) {
    switch(estimator,
      km = one$published + zero$published,
      gformula = (one$squares + zero$squares) / (one$free + zero$free) * (one$reach + zero$reach),
      sum((one$e - zero$e)^2)
    )
  }
  influence <- function(own, weights, e, rest) {
    terms <- weights$terms(e)
    D <- replace(numeric(N), own, terms$own + rest) + terms$target
    D - ave(D, trial$REGION)
  }
  overall <- function(record, delta, V, share) {
    a <- proportions(share)
    record("difference", tested(sum(a * delta), sqrt(drop(a %*% V %*% a))))
    record("consistency", equality(delta, V))
  }
  against_global <- function(analysis, method, delta, V) {
    global <- weighted.mean(delta, lengths(regions))
    shrunken <- blup(rma(delta, diag(V), control = list(threshold = 1e-11, maxiter = 5000)))
    for (r in seq_along(regions)) {
      record <- recorder("mhlw", plain(), analysis, method, h, names(regions)[r])
      record("mhlw_method_1", c(retained = delta[r] / global, met = delta[r] / global >= 0.5))
      record("mhlw_method_2", c(met = delta[r] > 0))
      record <- recorder("mhlw", from("metafor", "blup"), analysis, method, h, names(regions)[r], fitted_to)
      record("shrunken", c(estimate = shrunken$pred[r], se = shrunken$se[r]))
    }
  }

  analyse <- function(analysis, name, weighting, variance = "corrected", ties = "events_first",
                      estimators = c("augmented", "km", "gformula", "hajek")) {
    for (region in names(regions)) {
      p <- weighting[[region]]$p
      recorder("weights", plain(), analysis, name, NA, region)("weights", c(ess = 1 / sum(p^2), max = max(p)))
    }
    for (estimator in estimators) {
      method <- paste0(name, ".", estimator)
      delta <- variances <- D <- NULL
      for (region in names(regions)) {
        own <- regions[[region]]
        weights <- weighting[[region]]
        one <- one_arm(own, weights$p, 1, estimator, ties)
        zero <- one_arm(own, weights$p, 0, estimator, ties)
        fitter <- switch(estimator, km = "survfit", hajek = NULL, "lm")
        record <- recorder("regional_estimates", plain(fitter), analysis, method, h, region)
        record("experimental", c(estimate = one$mu))
        record("control", c(estimate = zero$mu))
        delta <- c(delta, one$mu - zero$mu)
        record <- recorder(variance, plain(), analysis, method, h, region)
        if (variance == "published") {
          variances <- c(variances, published_variance(one, zero, estimator))
          record("difference", tested(one$mu - zero$mu, sqrt(tail(variances, 1))))
        } else {
          row <- influence(own, weights, one$e - zero$e, one$rest - zero$rest)
          df <- sum(row^2)^2 / sum(row^4)
          record("difference", c(tested(one$mu - zero$mu, sqrt(sum(row^2)), df), df = df))
          record("control", c(se = sqrt(sum(influence(own, weights, zero$e, zero$rest)^2))))
          D <- rbind(D, row)
        }
      }
      record <- recorder("consistency", plain(), analysis, method, h)
      if (variance == "published") {
        overall(record, delta, diag(variances), 1 / variances)
      } else {
        overall(record, delta, tcrossprod(D), lengths(regions))
        if (estimator == "augmented") against_global(analysis, method, delta, tcrossprod(D))
      }
    }
  }

  moments <- cbind(X[, 2:3], X[, 2]^2)
  weightings <- list(
    calibration = calibration(moments, seq_len(N)), logit = logit(),
    known = lapply(regions, function(own) uncalibrated(1 / trial$SCORE[own]))
  )
  for (name in names(weightings)) analyse("corrected", name, weightings[[name]])
  analyse("published", "calibration", weightings$calibration, "published", "survrm2")
  analyse("to_region", "calibration", calibration(moments, regions$Asia), ties = "survrm2", estimators = "augmented")
  analyse("to_moments", "calibration", calibration(X[, 2:3], target = c(0.1, 0.5)), estimators = "augmented")

  naive <- sapply(regions, function(own) km_difference(trial[own, ], h))
  for (region in names(regions)) {
    record <- recorder("regional_estimates", survfit_source, "corrected", "naive", h, region)
    record("difference", tested(naive[1, region], naive[2, region]))
  }
  record <- recorder("consistency", survfit_source, "corrected", "naive", h)
  overall(record, naive[1, ], diag(naive[2, ]^2), lengths(regions))
})
