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

# The files below hold one frame of eight invented subjects, in each way that R stores it. They need haven and bit64.
day <- as.Date("2024-03-28") + 0:7 # summer time starts in Berlin on the fourth
local_time <- function(text, zone) structure(as.POSIXct(text, tz = zone), tzone = "")
trial <- data.frame(
  ID = 1:8,
  ARM = rep(c("Drug", "Placebo"), 4),
  TIME = c(5, 10, 15, 20, 25, 30, 35, 40),
  DIED = c(1L, 1L, 0L, 1L, 1L, 0L, 1L, 0L),
  GRADE = factor(c("Mid", "Low", "High", "High", "Low", "Mid", NA, "Low"), c("None", "Low", "Mid", "High")),
  TEXT = c("", NA, "a\tb?\\", "C\u00f4te", iconv("C\u00f4te", "UTF-8", "latin1"), "123456789", "\u65e5\u672c", "z")
)
trial$DOWN <- as.numeric(8:1)
trial$SORTED <- sort(c(3.5, 1, 2, 8, 7, 6, 5, 4))
trial$DEFERRED <- as.character(c(1e5, 123456, 0.1 + 0.2, 1 / 3, 1e-4, -2.5, NA, 1e15))
trial$DEFERRED_WHOLE <- as.character(c(100000L, NA, -3L, 4:8))
trial$BIG <- bit64::as.integer64(c("9007199254740993", NA, 3:8))
trial$AGE <- haven::labelled_spss(c(61, 999, -9, -1, 0, NA, 67, 68), c(Unknown = 999), 999, c(-Inf, -1))
trial$SMOKER <- haven::labelled_spss(c("Y", "N", "U", "Y", "N", "U", "Y", "N"), c(Yes = "Y", No = "N"), "U")
trial$STAGE <- haven::labelled(
  c(10, 2, haven::tagged_na("a"), NA, -1, 2, 10, 5),
  c(Advanced = 10, Local = 2, Zero = -1, Refused = haven::tagged_na("a"))
)
for (unit in c("secs", "mins", "hours", "days", "weeks")) trial[[toupper(unit)]] <- as.difftime(trial$TIME, units = unit)
trial$UTC <- local_time(format(day), "UTC")
trial$BERLIN <- local_time(format(day), "Europe/Berlin")
trial$DENVER <- local_time(format(day), "America/Denver")
trial$AUCKLAND <- local_time(format(day), "Pacific/Auckland")
trial$CLOCK <- local_time(paste0(day, " ", 10:17, ":13"), "Asia/Tokyo")
trial$NOTES <- as.list(1:8)
trial$SURV <- survival::Surv(trial$TIME, trial$DIED)
trial$COMPLEX <- complex(real = 1:8)
trial$RAW <- as.raw(1:8)
attr(trial, "pointer") <- new("externalptr") # as data.table has

saveRDS(trial, "reading-3.rds")
saveRDS(trial, "reading-2.rds", version = 2) # without ALTREP, so R itself has expanded each recipe
for (form in c("text", "binary")) {
  connection <- gzfile(sprintf("reading-%s.rds", form), "wb")
  serialize(trial, connection, ascii = if (form == "text") NA else FALSE, xdr = FALSE)
  close(connection)
}
save(trial, file = "reading-one.rda", compress = "bzip2")

# A workspace with what else a session holds, and two more data frames.
compiled <- compiler::cmpfun(function(x, ...) for (i in x) if (i > 1) stop("never run") else sum(i, ...))
model <- lm(TIME ~ ARM, trial[1:4])
place <- new.env()
place$itself <- place
delayedAssign("promise", stop("never run"), assign.env = place)
others <- list(sum, `if`, quote(a + b), expression(1), asNamespace("stats"), getClass("numeric"), globalenv())
copy <- trial[1:4, 1:4]
labs <- data.frame(ID = 1:2, row.names = c("a", "b"))
save(compiled, model, place, others, labs, trial, copy, file = "reading-many.rda", compress = "xz")
