# Writes the UDCA example's data from the R package survival (Debian: r-cran-survival).
# Rscript scripts/export_udca.R > config/data/udca.csv
data(udca, package = "survival")
stopifnot(identical(udca$id, udca1$id))
write.csv(
  data.frame(
    id = udca$id,
    arm = ifelse(udca$trt == 1, "UDCA", "Placebo"),
    entry = format(udca$entry.dt),
    days = as.vector(udca1$futime),
    failure = as.vector(udca1$status),
    stage = udca$stage,
    bilirubin = udca$bili
  ),
  stdout(), row.names = FALSE, quote = FALSE, na = ""
)
