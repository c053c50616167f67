# Writes the data and the reference values of `rmst qualify`. From the top of a checkout:
#
#     Rscript scripts/qualification/main.R
#
# Nothing here calls rmstcore or reads its results. Where no package has a method, the code follows the written formula
# with plain loops and matrices, and the value is labelled "plain R". The settings repeat those of the plans in `cases`.
suppressPackageStartupMessages({
  library(survival)
  library(metafor)
  library(rpact)
})
cases <- "rmstcore/qualification/cases"
part <- function(name) source(file.path("scripts/qualification", name))

from <- function(package, call) paste0("R ", package, " ", packageDescription(package)$Version, ": ", call)
plain <- function(with = NULL) paste(c("Plain R, written for rmstcore", with), collapse = ", with ")

# Tolerances: for closed forms, for iterative fits, and for numerical integration.
exact <- function(x) 1e-8 * pmax(abs(x), 1e-3)
fitted_to <- function(x) 1e-6 * pmax(abs(x), 1e-3)
integrated <- function(x) rep(1e-4, length(x))

rows <- list()
# Returns a function that records the named values of one term.
recorder <- function(requirement, source, analysis, method, horizon = NA, group = "", tolerance = exact,
                     case = "trial", cut = "final") {
  function(term, values) {
    stopifnot(all(is.finite(values)))
    rows[[length(rows) + 1]] <<- data.frame(
      requirement, case, cut, analysis, method, horizon, group, term, stat = names(values),
      expected = sprintf("%.15g", values), tolerance = sprintf("%.2g", tolerance(values)), source
    )
  }
}

interval <- function(estimate, se, df = Inf, level = 0.95) {
  reach <- qt((1 + level) / 2, df) * se
  setNames(c(estimate, se, estimate - reach, estimate + reach), c("estimate", "se", "lower", "upper"))
}
tested <- function(estimate, se, df = Inf, level = 0.95) {
  c(interval(estimate, se, df, level), p = unname(2 * pt(-abs(estimate / se), df)))
}
as_ratio <- function(values) {
  logged <- !names(values) %in% c("se", "p")
  replace(values, logged, exp(values[logged]))
}
equality <- function(estimates, covariance) {
  contrast <- cbind(-1, diag(length(estimates) - 1))
  gaps <- contrast %*% estimates
  statistic <- drop(t(gaps) %*% solve(contrast %*% covariance %*% t(contrast), gaps))
  c(statistic = statistic, df = nrow(contrast), p = pchisq(statistic, nrow(contrast), lower.tail = FALSE))
}

arms_of <- function(d) list(experimental = d[d$arm == 1, ], control = d[d$arm == 0, ])
rmean <- function(d, h) {
  table <- summary(survfit(Surv(time, event) ~ 1, d), rmean = h)$table
  c(estimate = table[["rmean"]], se = table[["se(rmean)"]])
}
# The area over [start, end] of a step curve that is 1 until times[1], and levels[j] from times[j].
area <- function(times, levels, start, end) sum(diff(pmin(pmax(c(0, times, Inf), start), end)) * c(1, levels))

part("data.R")
part("two_arm.R")
part("multiplicity.R")
part("regional.R")
part("meta.R")
part("sequential.R")
part("sensitivity.R")
write.csv(do.call(rbind, rows), file.path(cases, "references.csv"), row.names = FALSE, na = "")
