# Arguments: the model, the data as JSON, and a folder for the answer.
arguments <- commandArgs(TRUE)
data <- jsonlite::fromJSON(arguments[2])
file.copy(arguments[1], arguments[3])
setwd(arguments[3])
compiling <- system.time(TMB::compile("laplace.cpp"))[["elapsed"]]
dyn.load(TMB::dynlib("laplace"))
none <- 0 * data$prey
start <- list(
  log_initial_size = 7, initial_age_decay = 0.2, mortality_sd = 0.5, survival_intercept = 2, survival_slope = 0.5,
  reproduction_sd = 0.5, mean_reproduction = 0.5, survival_effect = none, reproduction_effect = none
)
fitting <- system.time({
  model <- TMB::MakeADFun(data, start, random = c("survival_effect", "reproduction_effect"), silent = TRUE)
  fit <- nlminb(model$par, model$fn, model$gr, lower = c(1, 0, 0.01, -2, -3, 0.01, 0.05), upper = c(10, 3, 3, 8, 3, 3, 0.95))
  found <- summary(TMB::sdreport(model), c("fixed", "report"))
})[["elapsed"]]
answer <- list(
  compiling = compiling, fitting = fitting, objective = fit$objective,
  estimate = as.list(found[, 1]), se = as.list(found[, 2])
)
jsonlite::write_json(answer, "answer.json", auto_unbox = TRUE, digits = NA)
