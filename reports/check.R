# An independent check of this data cut's results.csv. In the cut's folder, run:
#
#     Rscript check.R
#
# It needs R's survival package, and haven for SAS, Stata and SPSS files. It writes no file.
# The exit status is 0 if all that it checks agrees, 1 on a difference, and 2 if it cannot run.
# The program is the same for every cut. What it takes from the plan is under "Settings", at the end.

if (!interactive()) options(error = function() quit(status = 2))
library(survival)
invisible(Sys.setlocale("LC_TIME", "C"))
TOLERANCE <- 1e-8  # of max(1, |value|)
TIED <- 1e-11      # times this close, in proportion, are one time
ARMS <- c("experimental", "control")

# Values: every column is held as text until it is used -------------------------------------------------------------

cannot <- function(...) stop(errorCondition(paste0(...), class = "unreadable"))
blank <- function(x) grepl("^(|[.][a-z_]?|na|nan|nat|n/a|<na>|#n/a|#null!|null)$", x, ignore.case = TRUE)

as_text <- function(x, float = FALSE) {
  if (inherits(x, "POSIXct") && !any(nzchar(attr(x, "tzone")))) cannot("a date and time has no time zone")
  if (inherits(x, c("Date", "POSIXct"))) x <- format(x, "%Y-%m-%d")
  x <- if (is.factor(x)) as.character(x) else as.vector(unclass(x))
  text <- as.character(x)
  if (is.double(x)) {  # the fewest digits that give the number back; Stata stores most in four bytes
    short <- function(x) readBin(writeBin(x, raw(), size = 4), "double", length(x), size = 4)
    stored <- if (float && any(x %% 1 != 0, na.rm = TRUE) && all(short(x) == x, na.rm = TRUE)) short else identity
    for (digits in c(17:15, if (float) 9:6)) {
      tried <- sprintf("%.*g", digits, x)
      same <- which(stored(suppressWarnings(as.numeric(tried))) == x & (digits > 9 | x %% 1 != 0))
      text[same] <- tried[same]
    }
  }
  ifelse(is.na(x), "", trimws(gsub("(*UCP)\\s+", " ", enc2utf8(text), perl = TRUE)))
}

as_label <- function(x) {  # only among numbers is NA missing, and 1.0 the same as 1
  x[x == "."] <- ""
  if (all(blank(x)) || !all(blank(x) | grepl("^[-+]?[0-9]+([.,][0-9]+)?$", x))) return(x)
  ifelse(blank(x), "", sub("^(-?(0|[1-9][0-9]*))[.](00?|0{4,})$", "\\1", sub(",", ".", x)))
}

as_number <- function(x) {
  number <- suppressWarnings(as.numeric(ifelse(blank(x), NA, x)))
  if (any(is.na(number) & !blank(x))) cannot("a number is written in a form that R does not read")
  number
}

as_day <- function(x, stated) {  # days since 1970
  day <- rep(NA_real_, length(x))
  origin <- c(sas = -3653, excel = -25569)[stated]
  if (!is.na(origin)) day <- floor(suppressWarnings(as.numeric(x))) + origin
  own <- switch(stated, dmy = "%d-%m-%Y", mdy = "%m-%d-%Y", grep("%", stated, value = TRUE))
  for (form in chartr("/.", "--", c(own, "%Y-%m-%d", "%d%b%Y", "%d-%b-%Y", "%d %b %Y", "%b %d, %Y", "%Y%m%d"))) {
    open <- which(is.na(day) | day < -62091 | day > 84005)  # the years 1800 to 2199
    day[open] <- as.numeric(as.Date(chartr("/.", "--", x[open]), form))
  }
  if (any((is.na(day) | day < -62091 | day > 84005) & !blank(x))) cannot("a date is in a form that R does not read")
  day
}

# From the delivered files to an analysis's subjects ----------------------------------------------------------------

read_any <- function(file) switch(file$format,
  "delimited text" = {
    lines <- iconv(readLines(file$path, warn = FALSE), file$encoding, "UTF-8")
    if (anyNA(lines)) stop("its encoding is not ", file$encoding)
    read.table(text = sub("^\ufeff", "", lines), header = TRUE, sep = file$delimiter, skip = file$header_row - 1,
               quote = "\"", comment.char = "", colClasses = "character", na.strings = NULL, check.names = FALSE,
               strip.white = TRUE, row.names = NULL)
  },
  "SAS transport" = haven::read_xpt(file$path),
  "sas7bdat" = haven::read_sas(file$path),
  "Stata" = haven::read_dta(file$path),
  "SPSS" = haven::read_sav(file$path),
  "R data frame" = if (is.null(file$sheet)) readRDS(file$path) else {
    load(file$path, stored <- new.env())
    stored[[file$sheet]]
  },
  stop("R needs further packages for ", file$format))

read_file <- function(file) {
  failed <- function(why) cannot(file$path, ": ", conditionMessage(why))
  found <- tryCatch(read_any(file), error = failed, warning = failed)
  table <- list()
  for (column in file$columns) {
    at <- match(column$header, as_text(names(found)))
    if (is.na(at)) cannot(file$path, ": R finds no column ", column$header)
    x <- found[[at]]
    if (is.character(x) && !all(validUTF8(x))) x[] <- iconv(x, file$encoding, "UTF-8")
    text <- as_text(x, float = file$format == "Stata")
    absent <- c(column$missing, as_text(attr(x, "na_values")))
    text[tolower(text) %in% tolower(absent) | sub("^(-?[0-9]+)[.,]0+$", "\\1", text) %in% absent] <- ""
    if (length(range <- attr(x, "na_range"))) text[which(unclass(x) >= range[1] & unclass(x) <= range[2])] <- ""
    comma <- isTRUE(column$decimal_comma) & grepl("^[-+]?([0-9]*|[1-9][0-9]{0,2}([.][0-9]{3})+)(,[0-9]+)?$", text)
    text[comma] <- sub(",", ".", gsub(".", "", text[comma], fixed = TRUE))
    meanings <- attr(x, "labels", exact = TRUE)
    meaning <- as_text(names(meanings))[match(text, as_text(meanings), incomparables = "")]
    table[[paste0("value:", column$name)]] <- text
    table[[paste0("meaning:", column$name)]] <- meaning  # its value label, or NA
  }
  list2DF(c(table, list(trial = rep(file$trial, nrow(found)))))
}

read_delivery <- function() {
  if (nzchar(delivery$obstacle)) cannot(delivery$obstacle)
  tables <- lapply(delivery$files, read_file)
  rows <- do.call(rbind, lapply(tables, `[`, Reduce(intersect, lapply(tables, names))))
  if (is.null(delivery$join)) return(rows)
  join <- read_file(delivery$join)
  ids <- lapply(list(rows, join), function(table) as_label(value(table, delivery$subject)))
  partner <- match(ids[[1]], ids[[2]])
  partner <- ifelse(is.na(partner), match(tolower(ids[[1]]), tolower(ids[[2]])), partner)
  for (name in setdiff(names(join), names(rows))) rows[[name]] <- join[[name]][partner]
  rows
}

value <- function(rows, name) as_text(rows[[paste0("value:", name)]])
label <- function(rows, name) {
  meaning <- rows[[paste0("meaning:", name)]]
  ifelse(is.na(meaning), as_label(value(rows, name)), meaning)
}
among <- function(rows, name, values) value(rows, name) %in% values | label(rows, name) %in% values

meets <- function(rows, rule) {
  if (!is.null(rule$values)) return(among(rows, rule$column, rule$values))
  x <- value(rows, rule$column)
  empty <- if (length(rule$range) || all(blank(x) | grepl("^[0-9]", x))) blank(x) else x %in% c("", ".")
  passes <- !among(rows, rule$column, rule$not) & !rule$only_blanks
  read <- if (rule$dates) function(x) as_day(x, delivery$date_format) else as_number
  for (end in names(rule$range)) {
    compare <- switch(end, min = `>=`, above = `>`, max = `<=`, below = `<`)
    passes <- passes & compare(read(x), read(rule$range[[end]]))
  }
  ifelse(empty, rule$keeps_blanks, passes)
}

had_event <- function(rows, plan) {
  plain <- function(x) gsub("[ _]|[.]0*$|(?<=.)-", "", tolower(x), perl = TRUE)
  x <- plain(value(rows, plan$status))
  listed <- plain(plan$event_values)
  if (length(listed)) return(x %in% listed | plain(label(rows, plan$status)) %in% listed)
  x[x %in% c("yes", "y", "true", "t")] <- "1"
  x[x %in% c("no", "n", "false", "f")] <- "0"
  as_number(x) == plan$event_code
}

select_subjects <- function(rows, plan) {
  for (rule in plan$where) rows <- rows[meets(rows, rule), ]
  rows <- rows[among(rows, plan$arm, c(plan$experimental, plan$control)), ]
  if (!is.null(cutoff)) {
    moment <- if (cutoff$is_date) function(x) as_day(x, delivery$date_format) else as_number
    until <- moment(cutoff$at)
    rows$elapsed <- until - moment(value(rows, plan$entry))
    rows <- rows[if (cutoff$first_day > 0) rows$elapsed >= 0 else rows$elapsed > 0, ]
  }
  d <- data.frame(experimental = among(rows, plan$arm, plan$experimental),
                  time = as_number(value(rows, plan$time)), event = had_event(rows, plan))
  if (!is.null(cutoff)) {
    longest <- (rows$elapsed + cutoff$first_day) / cutoff$per_unit
    later <- d$time - longest > TIED * pmax(d$time, abs(until) / cutoff$per_unit)
    ended <- if (plan$cut_by_adt && cutoff$is_date) moment(value(rows, "ADT"))
    if (length(ended)) later <- ifelse(is.na(ended), later, ended > until)
    d$time[later] <- longest[later]
    d$event[later] <- FALSE
  }
  if (!is.null(plan$region)) d$region <- label(rows, plan$region)
  d$trial <- if (is.null(plan$trial)) rows$trial else label(rows, plan$trial)
  for (name in plan$labels) d[[paste0("column:", name)]] <- label(rows, name)
  for (name in plan$numbers) d[[paste0("column:", name)]] <- as_text(as_number(value(rows, name)))
  for (name in plan$complete) d <- d[column(d, name) != "", ]
  d
}

read_text <- function(path) {
  read.csv(path, colClasses = "character", na.strings = NULL, check.names = FALSE, encoding = "UTF-8")
}

stored_subjects <- function(plan) {
  d <- read_text(file.path("data", plan$id, "subjects.csv"))
  d[c("experimental", "time", "event")] <- list(d$experimental == "1", as.numeric(d$time), d$event == "1")
  d
}

column <- function(d, name) d[[paste0("column:", name)]]
crossed <- function(d, names) do.call(paste, c(list(rep("", nrow(d))), lapply(names, column, d = d), sep = "\r"))
stratified <- function(d, names) {
  cell <- crossed(d, names)
  data.frame(d[c("experimental", "time", "event")], stratum = match(cell, cell))
}
parts <- function(d, labels) lapply(unique(labels), function(one) d[labels == one, ])

# Estimators: each gives rows of term, stat and value. NA stands for "not estimable" --------------------------------

stats <- function(term, ..., optional = FALSE) data.frame(term, stat = names(c(...)), value = c(...), optional)
z <- function() qnorm((1 + confidence) / 2)
arms <- function(d) list(d[d$experimental, ], d[!d$experimental, ])
km <- function(d, ...) survfit(Surv(d$time, d$event) ~ 1, timefix = FALSE, conf.int = confidence, ...)
reaches <- function(d, h) nrow(d) > 0 && (max(d$time) >= h * (1 - TIED) || all(d$event[d$time == max(d$time)]))

normal <- function(term, estimate, variance, back = identity) {
  se <- sqrt(variance)
  rbind(stats(term, estimate = back(estimate), se = se, optional = !(term %in% ARMS) && isTRUE(se < TOLERANCE)),
        stats(term, lower = back(estimate - z() * se), upper = back(estimate + z() * se),
              p = 2 * pnorm(-abs(estimate / se)), optional = TRUE))
}

two_arms <- function(h, means, covariance) {
  variance <- function(slope) max(0, slope %*% covariance %*% slope)
  ratio <- function(term, x) {
    if (!isTRUE(all(x > TOLERANCE))) return(NULL)
    transform(normal(term, log(x[1] / x[2]), variance(c(1, -1) / x), exp), optional = TRUE)
  }
  rbind(normal(ARMS[1], means[1], covariance[1, 1]), normal(ARMS[2], means[2], covariance[2, 2]),
        normal("difference", means[1] - means[2], variance(c(1, -1))),
        ratio("ratio", means), ratio("rmtl_ratio", h - means))
}

area <- function(d, h) {
  if (!reaches(d, h)) return(c(NA, NA))
  if (h <= min(d$time)) return(c(h, 0))
  table <- summary(km(d), rmean = h)$table
  unname(table[grep("rmean", names(table))])  # the restricted mean and its standard error
}

estimators <- list(
  counts = function(d, h, check) {
    do.call(rbind, Map(function(arm, d) stats(arm, n = nrow(d), events = sum(d$event)), ARMS, arms(d)))
  },

  # Each stratum counts by its share of the subjects of both arms.
  rmst = function(d, h, check) {
    means <- variances <- c(0, 0)
    for (stratum in parts(d, crossed(d, check$strata))) {
      areas <- sapply(arms(stratum), area, h)
      means <- means + nrow(stratum) / nrow(d) * areas[1, ]
      variances <- variances + (nrow(stratum) / nrow(d) * areas[2, ])^2
    }
    two_arms(h, means + 0 * sum(means), diag(variances + 0 * sum(variances)))  # both arms, or neither
  },

  # Each arm's influence values, regressed on the covariates and strata, centred over both arms.
  marginal = function(d, h, check) {
    if (!all(sapply(arms(d), reaches, h))) return(two_arms(h, c(NA, NA), matrix(NA, 2, 2)))
    indicators <- function(x) outer(x, unique(x), "==") + 0
    x <- indicators(crossed(d, check$strata))
    for (name in check$options$covariates) {
      text <- column(d, name)
      gaps <- text == ""
      x <- cbind(x, if (name %in% check$numbers) cbind(as.numeric(ifelse(gaps, "0", text)), gaps) else indicators(text))
    }
    x <- scale(x, scale = FALSE)
    x <- with(qr(x), x[, pivot[seq_len(rank)], drop = FALSE])
    fits <- lapply(c(TRUE, FALSE), function(arm) {
      own <- d[d$experimental == arm, ]
      fit <- km(own)
      after <- rev(cumsum(rev(fit$surv * diff(pmin(c(fit$time, h), h)))))  # the area from each time to the horizon
      step <- ifelse(fit$n.risk > fit$n.event, after / (fit$n.risk - fit$n.event), 0)
      at <- match(own$time, fit$time)
      influence <- cumsum(step * fit$n.event / fit$n.risk)[at] - step[at] * own$event
      u <- cbind(1, x[d$experimental == arm, , drop = FALSE])
      model <- lm.fit(u, area(own, h)[1] + nrow(u) * influence)
      leverage <- hat(model$qr)
      if (model$rank < ncol(u) || any(leverage > 1 - 1e-8)) return(rep(NA, ncol(u) + 1))
      weight <- u %*% chol2inv(qr.R(model$qr))[, 1]
      unname(c((1 - 1 / nrow(u)) * sum((weight * model$residuals)^2 / (1 - leverage)), model$coefficients))
    })
    fits <- do.call(cbind, fits)
    fits <- fits + 0 * sum(fits)
    two_arms(h, fits[2, ], diag(fits[1, ]) + crossprod(x %*% fits[-(1:2), , drop = FALSE]) / nrow(d)^2)
  },

  rate = function(d, h, check) {
    do.call(rbind, Map(function(arm, d) {
      fit <- km(d, conf.type = check$options$transform)
      at <- function(x, start) if (reaches(d, h)) c(start, x)[1 + sum(fit$time <= h * (1 + TIED))] else NA
      s <- at(fit$surv, 1)
      limit <- function(x) if (isTRUE(s == 1)) 1 else if (isTRUE(s > 0)) at(x, 1) else NA
      rbind(stats(arm, estimate = s, lower = limit(fit$lower), upper = limit(fit$upper)),
            stats(arm, se = at(fit$surv * fit$std.err, 0), optional = isTRUE(s == 0)))
    }, ARMS, arms(d)))
  },

  # As in SAS: a curve that ends at exactly the level has no quantile, and limits are not interpolated.
  quantile = function(d, h, check) {
    do.call(rbind, Map(function(arm, d) {
      fit <- km(d, conf.type = check$options$transform)
      level <- 1 - check$options$probability
      first <- function(met) fit$time[which(met & fit$n.event > 0)[1]]
      stats(arm, estimate = (first(fit$surv < level + 1e-9) + first(fit$surv < level - 1e-9)) / 2,
            lower = first(fit$surv > 0 & fit$lower <= level), upper = first(fit$surv > 0 & fit$upper < level))
    }, ARMS, arms(d)))
  },

  logrank = function(d, h, check) {
    d <- stratified(d, check$strata)
    d$time <- rank(d$time, ties.method = "min")  # keeps survdiff from tying near times
    test <- tryCatch(survdiff(Surv(time, event) ~ experimental + strata(stratum), d), condition = function(why) NULL)
    statistic <- if (isTRUE(test$var[1, 1] > 0)) test$chisq else NA
    stats("test", statistic = statistic, p = pchisq(statistic, 1, lower.tail = FALSE))
  },

  cox = function(d, h, check) {
    d <- stratified(d, check$strata)
    fit <- tryCatch(coxph(Surv(time, event) ~ experimental + strata(stratum), d, ties = check$options$ties,
                          control = coxph.control(eps = 1e-11, toler.chol = 1e-13, iter.max = 100, timefix = FALSE)),
                    condition = function(why) NULL)  # R warns where the hazard ratio is 0 or infinite
    if (is.null(fit) || is.na(coef(fit))) return(normal("hazard_ratio", NA, NA))
    trend <- tryCatch(unname(cox.zph(fit)$table[1, ]), error = function(why) rep(NA, 3))
    rbind(normal("hazard_ratio", unname(coef(fit)), fit$var[1, 1], exp),
          stats("proportional_hazards", statistic = trend[1], p = trend[3], optional = TRUE))
  }
)

# The comparison ----------------------------------------------------------------------------------------------------

group_of <- function(d, by) {  # NA for a subject who is in no group
  group <- rep("", nrow(d))
  for (split in by) {
    level <- if (is.null(split$role)) column(d, split$column) else d[[split$role]]
    starts <- split$points - TIED * abs(as.numeric(split$points))
    if (length(starts)) level <- split$levels[1 + findInterval(as.numeric(level), starts)]
    named <- paste0(group, ifelse(group == "", "", "; "), split$prefix, level)
    group <- ifelse(is.na(group) | is.na(level) | level == "", NA, named)
  }
  group
}

recompute <- function(d, plan) {
  times <- sort(unique(d$time))
  times <- times[c(TRUE, diff(times) > TIED * times[-1])]
  d$time <- times[findInterval(d$time, times)]
  found <- list()
  for (check in c(list(list(estimator = "counts", method = "subjects")), plan$checks)) {
    check$numbers <- plan$numbers
    groups <- group_of(d, check$by)
    for (group in unique(groups[!is.na(groups)])) for (h in if (length(check$horizons)) check$horizons else NA) {
      rows <- estimators[[check$estimator]](d[which(groups == group), ], h, check)
      rows <- data.frame(analysis = plan$id, method = check$method, horizon = h, group, rows, row.names = NULL)
      found[[length(found) + 1]] <- rows[!(isTRUE(check$goes_further) & is.na(rows$value)), ]
    }
  }
  do.call(rbind, found)
}

key <- function(rows, stat = rows$stat) {
  paste(rows$analysis, rows$method, as.numeric(rows$horizon), rows$group, rows$term, stat, sep = " | ")
}
say <- function(...) cat(paste0(encodeString(paste0(...)), "\n"), sep = "")

compare <- function(ours, results) {
  at <- match(key(ours), key(results))
  theirs <- as.numeric(results$value[at])
  by_t <- ours$stat %in% c("lower", "upper", "p") & key(ours, "df") %in% key(results)
  left <- by_t | (is.na(theirs) & ours$optional) | (is.na(at) & is.na(ours$value))
  close <- abs(theirs - ours$value) <= TOLERANCE * pmax(1, abs(ours$value))
  wrong <- !left & !(close %in% TRUE) & !(is.na(theirs) & is.na(ours$value))
  if (any(wrong)) say("DIFFERENT: ", key(ours)[wrong], ": results.csv has ",
                      ifelse(is.na(at), "no such row", results$value[at])[wrong], ", and R has ", ours$value[wrong])
  list(checked = at[!left], count = sum(!left), wrong = sum(wrong))
}

main <- function() {
  results <- read_text("results.csv")
  rows <- if (length(analyses)) tryCatch(read_delivery(), unreadable = identity)
  checked <- rep(FALSE, nrow(results))
  count <- wrong <- stored <- 0
  for (plan in analyses) {
    d <- if (is.data.frame(rows)) tryCatch(select_subjects(rows, plan), unreadable = identity) else rows
    if (is.data.frame(d)) {
      say(plan$id, ": ", nrow(d), " subjects, from the delivered data.")
    } else {
      say(plan$id, ": from data/", plan$id, "/subjects.csv, NOT the delivered data (", conditionMessage(d), ").")
      d <- stored_subjects(plan)
      stored <- stored + 1
    }
    own <- which(results$analysis == plan$id)
    found <- if (nrow(d)) compare(recompute(d, plan), results[own, ]) else list(count = 1, wrong = 1)
    checked[own[found$checked]] <- TRUE
    count <- count + found$count
    wrong <- wrong + found$wrong
  }
  rest <- results[!checked & results$term != "warning", ]
  method <- paste0(rest$analysis, ", ", rest$method)
  if (nrow(rest)) cat("\nNot covered:\n")
  for (one in unique(method)) {
    own <- rest[method == one, ]
    done <- results[checked & results$analysis == own$analysis[1] & results$method == own$method[1], ]
    elsewhere <- paste(own$term, own$stat) %in% paste(done$term, done$stat)
    term <- paste0(sub(":.*", "", own$term), ifelse(elsewhere, ifelse(own$group == "", " overall", " in part"), ""))
    terms <- sapply(unique(term), function(name) toString(unique(sub(":.*", "", own$stat[term == name]))))
    say("  ", one, ": ", if (nrow(done)) paste0(names(terms), " (", terms, ")", collapse = "; ") else "all rows")
  }
  if (stored) cat("\nFor", stored, "of the analyses, the reading, join, filter, arms and cutoff were not checked.\n")
  cat(sprintf("\n%d results checked, of which %d differ. %d rows are not covered.\n", count, wrong, nrow(rest)))
  wrong == 0
}

# Settings: from the plan, and from data/validation.json for how each file is read ----------------------------------

# SETTINGS

if (!main() && !interactive()) quit(status = 1)
