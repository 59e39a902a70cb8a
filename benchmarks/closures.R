# The peers of bench_closures.py. Arguments: the folder with its CSV files, and the draws of each JAGS chain.
suppressMessages({ library(lme4); library(rjags); library(parallel) })
arguments <- commandArgs(TRUE)
inside <- function(name) file.path(arguments[1], name)

condition <- read.csv(inside("condition.csv"))
responses <- as.matrix(read.csv(inside("responses.csv")))
refitted <- function(random) {
  model <- suppressMessages(lmer(as.formula(paste("response ~ closure * island +", random)), condition))
  one <- function(y) fixef(suppressMessages(suppressWarnings(refit(model, y))))[2]
  seconds <- system.time(effects <- apply(responses, 2, one))[["elapsed"]]
  list(seconds = seconds / ncol(responses), effects = unname(effects))
}
structures <- c("(1|year/month)", "(1|year) + (1|year:month) + (1|year:island)")

chicks <- read.csv(inside("survival.csv"))
x <- as.matrix(chicks[startsWith(names(chicks), "x")])
given <- list(x = x, nest = chicks$nest + 1, censored = 1 - chicks$died, limit = chicks$days + chicks$died,
              life = ifelse(chicks$died == 1, chicks$days, NA))
text <- "model {
  for (j in 1:length(x[1, ])) { coefficient[j] ~ dnorm(0, 1e-4) }
  spread ~ dunif(0, 100)
  for (k in 1:max(nest)) { frailty[k] ~ dnorm(0, 1 / spread^2) }
  for (i in 1:length(nest)) {
    life[i] ~ dexp(exp(inprod(x[i, ], coefficient) + frailty[nest[i]]))
    censored[i] ~ dinterval(life[i], limit[i])
  }
}"
chain <- function(seed) {
  start <- list(life = ifelse(chicks$died == 1, NA, chicks$days + 1), coefficient = c(-5.5, rep(0, ncol(x) - 1)),
                spread = 1, .RNG.name = "base::Mersenne-Twister", .RNG.seed = seed)
  model <- jags.model(textConnection(text), given, start, n.adapt = 500, quiet = TRUE)
  seconds <- system.time(draws <- coda.samples(model, c("coefficient", "spread"), as.integer(arguments[2]),
                                               progress.bar = "none"))[["elapsed"]]
  list(seconds = seconds, draws = unclass(draws[[1]]))
}
found <- list(reml = lapply(structures, refitted), jags = mclapply(1:2, chain, mc.cores = 2))
writeLines(jsonlite::toJSON(found, digits = 10, auto_unbox = TRUE), inside("peers.json"))
