# A simulated trial in ADaM shape. Times are whole weeks, so that events, censorings, horizons and windows are often
# tied. Regions differ in their covariates, sites in their effects, and the last site's follow-up is short.
set.seed(2026)
simulated <- local({
  n <- 600
  region <- sample(3, n, TRUE, c(0.4, 0.35, 0.25))
  site <- sample(6, n, TRUE)
  arm <- rbinom(n, 1, 0.5)
  age <- round(rnorm(n, c(58, 61, 63)[region], 9))
  male <- rbinom(n, 1, c(0.45, 0.55, 0.6)[region])
  effect <- c(-0.9, -0.5, 0.3, -0.7, 0.1, -0.4)[site]
  death <- rexp(n, exp(0.03 * (age - 60) + 0.3 * male + effect * arm) / 700)
  start <- as.Date("2020-01-01") + sample(0:729, n, TRUE)
  loss <- pmin(rexp(n, 1 / 2500), as.numeric(as.Date("2023-12-31") - start), ifelse(site == 6, 560, Inf))
  days <- 7 * ceiling(pmin(death, loss) / 7)
  data.frame(
    USUBJID = sprintf("SIM-%03d", 1:n), TRTP = c("Placebo", "Drug")[arm + 1], STARTDT = start, ADT = start + days - 1,
    AVAL = days, CNSR = as.integer(death > loss), REGION = c("Americas", "Asia", "Europe")[region],
    SITE = paste0("S", site), AGE = age, SEX = c("F", "M")[male + 1],
    SCORE = round(plogis(0.04 * (age - 60) * (region - 2) + 0.3 * male), 3),
    DOSE = ifelse(arm == 1, c("Low", "Low", "Middle", "High", "High")[1:n %% 5 + 1], "Placebo")
  )
})
write.csv(simulated, file.path(cases, "simulated.csv"), row.names = FALSE, quote = FALSE)

trial <- transform(
  read.csv(file.path(cases, "simulated.csv")),
  time = AVAL, event = 1 - CNSR, arm = as.integer(TRTP == "Drug"), male = as.integer(SEX == "M"),
  entry = as.Date(STARTDT)
)
