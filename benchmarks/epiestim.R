# Prints the seconds that EpiEstim takes over the series in a folder, and writes its estimates there.
suppressMessages(library(EpiEstim))
folder <- commandArgs(trailingOnly = TRUE)[1]
cases <- read.csv(file.path(folder, "cases.csv"))
config <- make_config(list(si_distr = scan(file.path(folder, "interval.txt"), quiet = TRUE)))
estimate <- function(series) suppressWarnings(suppressMessages(estimate_R(series, "non_parametric_si", config = config)$R))
seconds <- system.time(results <- lapply(cases, estimate))[["elapsed"]]
wanted <- do.call(rbind, results)[, c("Mean(R)", "Quantile.0.025(R)", "Quantile.0.975(R)")]
write.csv(wanted, file.path(folder, "rt.csv"), row.names = FALSE)
cat(seconds)
