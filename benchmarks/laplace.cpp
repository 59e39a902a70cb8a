// The model of laplace.toml, written for TMB with its random effects on their natural scale.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(prey);
  DATA_VECTOR(log_counts);
  DATA_VECTOR(cv);
  DATA_VECTOR(log_juveniles);
  DATA_VECTOR(oil_deaths);
  DATA_VECTOR(oil_month);
  DATA_VECTOR(chick_loss);
  DATA_VECTOR(immigrants);
  PARAMETER(log_initial_size);
  PARAMETER(initial_age_decay);
  PARAMETER(mortality_sd);
  PARAMETER(survival_intercept);
  PARAMETER(survival_slope);
  PARAMETER(reproduction_sd);
  PARAMETER(mean_reproduction);
  PARAMETER_VECTOR(survival_effect);
  PARAMETER_VECTOR(reproduction_effect);

  Type nll = -dnorm(survival_effect, Type(0), mortality_sd, true).sum();
  nll -= dnorm(reproduction_effect, Type(0), reproduction_sd, true).sum();
  vector<Type> n(5), moulters(prey.size());
  for (int a = 0; a < 5; a++) n(a) = exp(log_initial_size - initial_age_decay * (a + 1));
  n(4) /= 1 - exp(-initial_age_decay);
  for (int y = 0; y < prey.size(); y++) {
    Type s = exp(-0.04) * invlogit(survival_intercept + survival_slope * log(prey(y)) + survival_effect(y));
    Type h = 1.8 * invlogit(logit(mean_reproduction) + reproduction_effect(y));
    moulters(y) = 0.9 * (n.sum() - n(0)) * pow(s, 11.0 / 12);
    nll -= dnorm(log_counts(y), log(moulters(y)), sqrt(cv(y) * cv(y) + 2 * 0.05 * 0.05), true);
    nll -= dnorm(log_juveniles(y), log(n(0) / n.sum()), Type(0.1), true);
    Type recruits = 0.5 * h * (n(3) + n(4)) * pow(s, 4.0 / 12) * (1 - chick_loss(y));
    vector<Type> left = n * s * (1 - oil_deaths(y) / (n.sum() * pow(s, oil_month(y) / 12)));
    n << recruits, left(0), left(1) + immigrants(y), left(2), left(3) + left(4);
  }
  Type adult_moulters = moulters(prey.size() - 1);
  ADREPORT(adult_moulters);
  return nll;
}
