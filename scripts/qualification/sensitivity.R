# Informative dropout and competing risks. Those last seen without the event before the study's last week stand for the
# dropouts in one analysis, and for the competing events in the other.
local({
  h <- 910
  trial$left <- trial$event == 0 & as.Date(trial$ADT) < as.Date("2023-12-24")
  arms <- arms_of(trial)
  multi_state <- from("survival", "multi-state survfit")

  # The time spent in a state up to the horizon: 1 before any event, 2 after the event, and 3 after leaving.
  in_state <- function(d, state) {
    fit <- survfit(Surv(time, factor(event + 2 * left, 0:2)) ~ 1, d, id = seq_len(nrow(d)), influence = TRUE)
    table <- summary(fit, rmean = h)$table
    c(estimate = table[[state, "rmean"]], se = table[[state, "se(rmean)"]])
  }
  independent <- function(record, one, zero) {
    record("experimental", interval(one[1], one[2]))
    record("control", interval(zero[1], zero[2]))
    record("difference", tested(one[1] - zero[1], sqrt(one[2]^2 + zero[2]^2)))
  }

  extreme <- function(method, source) recorder("dropout_extremes", source, "dropouts", method, h)
  on_leaving <- function(d) rmean(transform(d, event = event | left), h)
  never <- function(d) in_state(d, 2) * c(-1, 1) + c(h, 0)
  independent(extreme("at_random", survfit_source), rmean(arms$experimental, h), rmean(arms$control, h))
  independent(extreme("worst_case", multi_state), on_leaving(arms$experimental), never(arms$control))
  independent(extreme("best_case", multi_state), never(arms$experimental), on_leaving(arms$control))

  # The shares without the event on and off study, moved forward in time. `own` and `donor` are case weights.
  times <- sort(unique(trial$time[trial$time < h]))
  at_risk <- outer(trial$time, times, ">=") * 1
  events <- outer(trial$time, times, "==") * trial$event
  leavers <- outer(trial$time, times, "==") * trial$left
  adjusted <- function(own, donor, delta) {
    dying <- (own %*% events) / (own %*% at_risk)
    leaving <- (own %*% leavers) / (own %*% at_risk - own %*% events)
    lasting <- (1 - (donor %*% events) / (donor %*% at_risk))^delta
    on <- 1
    off <- 0
    curve <- numeric(length(times))
    for (j in seq_along(times)) {
      off <- off * lasting[j] + on * (1 - dying[j]) * leaving[j]
      on <- on * (1 - dying[j]) * (1 - leaving[j])
      curve[j] <- on + off
    }
    area(times, curve, 0, h)
  }
  # The variance is the sum of the squared numerical derivatives in the case weights.
  scenario <- function(first, second, jump = FALSE) {
    estimates <- function(w) {
      one <- adjusted(w * trial$arm, w * if (jump) 1 - trial$arm else trial$arm, first)
      zero <- adjusted(w * (1 - trial$arm), w * (1 - trial$arm), second)
      c(one, zero, one - zero)
    }
    w <- rep(1, nrow(trial))
    slopes <- sapply(seq_along(w), function(i) (estimates(replace(w, i, 1.001)) - estimates(replace(w, i, 0.999))) / 0.002)
    cbind(estimates(w), sqrt(rowSums(slopes^2)))
  }
  scenarios <- list(jump_to_reference = list(1, 1, TRUE), scenario.both = list(3, 0.5), scenario.jump = list(2, 1.5, TRUE))
  for (method in names(scenarios)) {
    found <- do.call(scenario, scenarios[[method]])
    record <- recorder("dropout_scenarios", plain(), "dropouts", method, h, tolerance = fitted_to)
    for (i in 1:3) record(c("experimental", "control", "difference")[i], interval(found[i, 1], found[i, 2]))
  }
  slack <- function(delta) sum(scenario(delta, 1)[3, ] * c(1, -qnorm(0.975))) + 14
  recorder("tipping_delta", plain("uniroot"), "dropouts", "tipping_point", h, tolerance = fitted_to)(
    "delta", c(estimate = uniroot(slack, c(1, 16), tol = 1e-9)$root)
  )

  methods <- c("event_free", "aalen_johansen", "aalen_johansen.competing")
  for (state in 1:3) {
    record <- recorder("time_lost", multi_state, "competing", methods[state], h)
    found <- sapply(arms, in_state, state)
    independent(record, found[, 1], found[, 2])
    on_log <- tested(log(found[1, 1] / found[1, 2]), sqrt(sum((found[2, ] / found[1, ])^2)))
    if (state > 1) record("ratio", as_ratio(on_log))
  }

  n <- nrow(trial)
  lost <- function(d) {
    fit <- survfit(Surv(time, factor(event + 2 * left, 0:2)) ~ 1, d, se.fit = FALSE)
    h - area(fit$time, 1 - fit$pstate[, 2], 0, h)
  }
  pseudo <- n * lost(trial) - (n - 1) * sapply(seq_len(n), function(i) lost(trial[-i, ]))
  record <- recorder("time_lost_pseudo", plain("survfit and glm"), "competing", "pseudo", h, tolerance = fitted_to)
  regressions(function(term, values) if (!startsWith(term, "rmtl")) record(term, values), pseudo, rep(1, n), h, identity)
})
