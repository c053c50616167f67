# Makes regional.json from the simulated trial in one_trial.json. Run from this folder: Rscript regional.R
suppressPackageStartupMessages({library(survival); library(metafor); library(jsonlite)})
trial <- as.data.frame(fromJSON("one_trial.json")$data)
horizon <- 20

# The known weights are 1/age, as good a score as any.
weighted <- function(rows) {
  fit <- survfit(Surv(time, event) ~ 1, data = rows, weights = 1 / age)
  unname(summary(fit, rmean = horizon)$table["rmean"])
}
km <- lapply(split(trial, trial$sex), function(rows) {
  list(experimental = weighted(rows[rows$arm == 1, ]), control = weighted(rows[rows$arm == 0, ]))
})

wald <- function(column) {
  fit <- coxph(Surv(time, event) ~ arm * x, data = cbind(trial, x = trial[[column]]), ties = "efron",
               control = coxph.control(eps = 1e-11, toler.chol = 1e-13))
  at <- grep(":", names(coef(fit)))
  drop(coef(fit)[at] %*% solve(vcov(fit)[at, at], coef(fit)[at]))
}
cox <- sapply(c("age", "site"), wald, simplify = FALSE)

differences <- c(-4, 5.4, 9.1, 2.2)
variances <- c(9, 2, 6.5, 12)
model <- rma(differences, variances, method = "REML", control = list(threshold = 1e-12, maxiter = 1000))
shrunken <- list(differences = differences, variances = variances, tau2 = model$tau2,
                 estimates = blup(model)$pred, se = blup(model)$se)

versions <- sapply(c("survival", "metafor"), function(name) as.character(packageVersion(name)), simplify = FALSE)
write_json(list(versions = versions, horizon = horizon, km = km, cox = cox, shrunken = shrunken),
           "regional.json", digits = NA, auto_unbox = TRUE, pretty = TRUE)
