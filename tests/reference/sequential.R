# Reference values for sequential monitoring: rpact's bounds, and survival's statistics on the UDCA example.
# Rscript tests/reference/sequential.R > tests/reference/sequential.json
suppressMessages({ library(survival); library(rpact) })

design <- function(spending, type, fractions, alpha = 0.025, gamma = NA_real_) {
  d <- getDesignGroupSequential(typeOfDesign = type, informationRates = fractions, alpha = alpha, gammaA = gamma,
                                sided = 1, tolerance = 1e-10)
  list(spending = spending, alpha = alpha, gamma = gamma, fractions = fractions, bounds = d$criticalValues)
}
designs <- list()
for (v in list(c(0.4, 1), c(0.25, 0.45, 0.7, 0.9, 1), c(0.2, 0.3, 0.45, 0.6, 0.7, 0.85, 1))) {
  designs <- c(designs, list(
    design("obrien_fleming", "asOF", v), design("pocock", "asP", v, alpha = 0.1),
    design("power", "asKD", v, gamma = 2), design("hwang_shih_decani", "asHSD", v, gamma = -2)
  ))
}

trial <- read.csv("config/data/udca.csv")
look <- function(cutoff, horizon, window = 365) {
  d <- transform(trial, open = as.numeric(as.Date(cutoff) - as.Date(entry)))
  d <- transform(subset(d, open > 0), time = pmin(days, open), event = failure * (days <= open))
  arms <- split(d, d$arm)[c("UDCA", "Placebo")]
  area <- function(fit, to) summary(fit, rmean = to)$table[c("rmean", "se(rmean)")]
  stacked <- function(a) do.call(rbind, lapply(seq(0, max(a$time), window / 2), function(start) {
    with(subset(a, start == 0 | time > start), data.frame(time = time - start, event = event))
  }))
  rank <- function(rho) with(survdiff(Surv(time, event) ~ arm, d, rho = rho), (exp[2] - obs[2]) / sqrt(var[2, 2]))
  list(
    cutoff = cutoff, horizon = horizon, n = unname(sapply(arms, nrow)), logrank = rank(0), peto_peto = rank(1),
    windows = unname(sapply(arms, function(a) area(survfit(Surv(time, event) ~ 1, stacked(a), stype = 2), window)[1])),
    rmst = unname(lapply(arms, function(a) unname(area(survfit(Surv(time, event) ~ 1, a), horizon))))
  )
}
looks <- unname(Map(look, c("1990-06-30", "1991-06-30", "1992-06-30", "1993-06-30"), c(730, 1095, 1460, 1825)))
versions <- sapply(c("survival", "rpact"), function(name) format(packageVersion(name)), simplify = FALSE)
cat(jsonlite::toJSON(list(versions = versions, designs = designs, looks = looks), auto_unbox = TRUE, digits = NA,
                     na = "null", pretty = TRUE), "\n", sep = "")
