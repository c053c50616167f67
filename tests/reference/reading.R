# Writes reading.rds, four invented subjects with each kind of column that R has. Run it in this folder.
frame <- data.frame(
  ID = 1:4,
  ARM = factor(c("Placebo", "Drug", "Placebo", "Drug"), levels = c("Placebo", "Unused", "Drug")),
  TIME = as.difftime(c(0, 10.5, 20, 30), units = "days"),
  DIED = c(TRUE, FALSE, TRUE, FALSE),
  REGION = c("NA", "C\u00f4te Est", iconv("C\u00f4te Est", "UTF-8", "latin1"), "NA"),
  ENTRY = as.Date("2024-01-01") + 0:3,
  MOMENT = as.POSIXct("2024-01-01 23:30", tz = "America/New_York") + 86400 * 0:3,
  AGE = structure(c(61L, NA, 63L, 64L), label = "Age at entry"),
  SEX = factor(c("F", "M", NA, "F")),
  NOTE = c("a", NA, "b", "b")
)
frame$STAGE <- structure(c(1, 2, 2, 1), labels = c(Early = 1, Late = 2), class = c("haven_labelled", "double"))
saveRDS(frame, "reading.rds")
