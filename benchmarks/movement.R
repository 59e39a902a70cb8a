# Compile and sample movement.stan with each seed, one chain at a time.
# Arguments: the model, the settings as JSON, the file of histories, a folder for the draws.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(rstan))
given <- jsonlite::fromJSON(arguments[2])

# Codes 1 to 3 are the ages at the first colony, 4 to 6 at the second, and 7 to 9 at the third.
m_arrays <- function(codes, colonies = 3) {
  intervals <- ncol(codes) - 1
  never <- colonies * intervals + 1
  counts <- array(0, c(colonies, never, 3, intervals))
  for (bird in seq_len(nrow(codes))) {
    met <- which(codes[bird, ] > 0)
    colony <- (codes[bird, met] - 1) %/% 3 + 1
    age <- (codes[bird, met] - 1) %% 3 + 1
    fate <- c(colonies * (met[-1] - 2) + colony[-1], never)
    cells <- cbind(colony, fate, age, met)[met <= intervals, , drop = FALSE]
    counts[cells] <- counts[cells] + 1
  }
  backwards <- counts[, , , intervals:1]
  list(T = intervals, S = colonies, N = sum(counts > 0), birds = backwards[backwards > 0],
       cell = (which(backwards > 0) - 1) %% (colonies * never) + 1, cells_of = apply(counts > 0, c(4, 3), sum))
}

cpu_seconds <- function(work) sum(system.time(work)[c("user.self", "sys.self", "user.child", "sys.child")])

histories <- as.data.frame(readRDS(arguments[3]))
data <- m_arrays(as.matrix(histories[startsWith(names(histories), "yr")]))
boost <- if (dir.exists(system.file("include", package = "BH"))) NULL else "/usr/include"
costs <- list(compile = cpu_seconds(model <- stan_model(arguments[1], boost_lib = boost)))
for (seed in given$seeds) {
  whole_call <- cpu_seconds(fit <- suppressWarnings(sampling(
    model, data, chains = given$chains, warmup = given$warmup, iter = given$warmup + given$draws, seed = seed,
    refresh = 0, control = list(metric = given$metric, adapt_delta = given$target_acceptance)
  )))
  # Stan's clock leaves out R's work on the draws, but may count time spent waiting. Stan gets the lesser.
  seconds <- min(sum(get_elapsed_time(fit)), whole_call)
  steps <- do.call(rbind, get_sampler_params(fit, inc_warmup = FALSE))
  costs[[paste(seed)]] <- list(seconds = seconds, steps = mean(steps[, "n_leapfrog__"]),
                               divergences = sum(steps[, "divergent__"]))
  write.csv(as.data.frame(fit), file.path(arguments[4], paste0(seed, ".csv")), row.names = FALSE)
}
jsonlite::write_json(costs, file.path(arguments[4], "costs.json"), auto_unbox = TRUE)
