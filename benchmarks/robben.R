# Compile and sample robben.stan with each metric. Arguments: the model, the data as JSON, a folder for the draws.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(rstan))
given <- jsonlite::fromJSON(arguments[2])
boost <- if (dir.exists(system.file("include", package = "BH"))) NULL else "/usr/include"
seconds <- list(compile = system.time(model <- stan_model(arguments[1], boost_lib = boost))[["elapsed"]])
start <- function() {
  list(log_size = 6.9, decay = 0.22, m = c(0.12, 0.09, 0.02), h = 0.54, immigration = c(660, 1050, 150),
       additional_sd = 0.02, u = rnorm(given$data$Y, 0, 0.3), v = rnorm(given$data$Y, 0, 0.3))
}
set.seed(1)
for (metric in c("dense_e", "diag_e")) {
  seconds[[metric]] <- system.time(fit <- suppressWarnings(sampling(
    model, given$data, chains = given$chains, cores = given$cores, warmup = given$warmup,
    iter = given$warmup + given$draws, init = start, seed = 1, refresh = 0,
    control = list(metric = metric, adapt_delta = given$target_acceptance)
  )))[["elapsed"]]
  draws <- as.data.frame(fit)
  write.csv(draws[!names(draws) %in% c("effects", "lp__")], file.path(arguments[3], paste0(metric, ".csv")), row.names = FALSE)
}
jsonlite::write_json(seconds, file.path(arguments[3], "seconds.json"), auto_unbox = TRUE)
