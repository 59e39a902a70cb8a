# One chain of a JAGS model: Rscript jags.R MODEL SETTINGS.json DRAWS.csv. It prints the CPU seconds that it took.
suppressMessages(library(rjags))
arguments <- commandArgs(trailingOnly = TRUE)
given <- jsonlite::fromJSON(arguments[2])
cpu_seconds <- function() sum(proc.time()[1:2])

for (module in given$modules) load.module(module, quiet = TRUE)
start <- c(given$start, .RNG.name = "base::Mersenne-Twister", .RNG.seed = given$seed)
model <- jags.model(arguments[1], given$data, start, n.adapt = 0, quiet = TRUE)
compiled <- cpu_seconds()
invisible(adapt(model, given$warmup, end.adaptation = TRUE, progress.bar = "none"))
warmed_up <- cpu_seconds()
draws <- coda.samples(model, given$monitored, given$draws, thin = given$thin, progress.bar = "none")
sampled <- cpu_seconds()
write.csv(as.matrix(draws), arguments[3], row.names = FALSE)
cat(jsonlite::toJSON(
  list(compile = compiled, warmup = warmed_up - compiled, draws = sampled - warmed_up),
  auto_unbox = TRUE
))
