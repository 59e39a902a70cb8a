// The posterior of robben-2011 in the coordinates that demersus samples; docs/model.md derives them.
functions {
  vector contrasts(vector c) {
    real root = sqrt(rows(c) + 1.0);
    real total = sum(c);
    return append_row(c - total / (root * (root - 1)), total / root);
  }
}
data {
  int Y;
  vector[Y] prey;
  vector[Y] log_counts;
  vector[Y] cv;
  vector[Y] log_juveniles;
  vector[Y] oil_deaths;
  vector[Y] oil_month;
  vector[Y] chick_loss;
  matrix[Y, 3] immigration_years;
}
transformed data {
  real least = exp(-4.5);
  real margin = 1e-4;
  real stiff = sqrt(2e5);
  vector[Y] below2;
  vector[Y] below3;
  vector[Y] base_variance = square(cv) + square(0.05);
  for (y in 1:Y) {
    below2[y] = fmax(0.4 - prey[y], 0) / 0.1;
    below3[y] = fmax(0.3 - prey[y], 0) / 0.1;
  }
}
parameters {
  real<lower=1, upper=10> log_size;
  real<lower=0, upper=3> decay;
  vector<lower=0, upper=0.5>[3] m;
  real<lower=0, upper=1> h;
  vector<lower=0, upper=3000>[3] immigration;
  real<lower=0, upper=1> additional_sd;
  vector[Y] u;
  vector[Y] v;
}
transformed parameters {
  vector[Y] mortality;
  vector[Y] reproduction;
  real effects;
  {
    vector[Y] f = m[1] + m[2] * below2 + m[3] * below3;
    vector[Y] ratio = square(0.1 ./ f);
    vector[Y] log_sd = 0.5 * (ratio + log1m_exp(-ratio));
    vector[Y] precision = exp(-log_sd);
    vector[Y] spread = inv_sqrt(square(precision) + 1);
    real total = (1 - least) * sum(f) + u[Y] / stiff;
    vector[Y] z = spread .* contrasts(u[1:(Y - 1)]);
    vector[Y] log_above = z + log(total / dot_product(f, exp(z)));
    vector[Y] multiplier = least + exp(log_above);
    vector[Y] x = log(multiplier);
    real wanted = (Y * h + v[Y] / stiff / 1.8 - Y * margin) / (1 - 2 * margin);
    vector[Y] odds = h / (1 - h) * exp(0.4 * contrasts(v[1:(Y - 1)]));
    real factor = wanted / (Y - wanted) / mean(odds);
    real kappa = h * (1 - h) / 0.01 - 1;
    vector[Y] failure;
    vector[Y] slope;
    vector[Y] share;
    for (i in 1:3) {
      failure = inv(1 + factor * odds);
      factor += (wanted - Y + sum(failure)) / dot_product(odds, square(failure));
    }
    failure = inv(1 + factor * odds);
    slope = failure .* (1 - failure);
    share = margin + (1 - 2 * margin) * (1 - failure);
    if (max(x) > 4.5) reject("beyond the bound");
    mortality = 0.04 + f .* multiplier;
    reproduction = 1.8 * share;
    effects = -sum(log_sd) - 0.5 * dot_self(x .* precision) + beta_lpdf(share | h * kappa, (1 - h) * kappa)
      + sum(log_above - x) - log(total) + log(sum(inv(spread))) + sum(log(spread)) + sum(log(slope)) - log(sum(slope));
  }
}
model {
  vector[Y] survival = exp(-mortality);
  vector[Y] recruitment = 0.5 * reproduction .* exp(-mortality / 3) .* (1 - chick_loss);
  vector[Y] arrivals = immigration_years * immigration;
  vector[Y] adults;
  vector[Y] juveniles;
  vector[5] n;
  for (a in 1:5) n[a] = exp(log_size - a * decay);
  n[5] /= -expm1(-decay);
  for (y in 1:Y) {
    real breeders = n[4] + n[5];
    real s = survival[y];
    juveniles[y] = n[1];
    adults[y] = n[2] + n[3] + breeders;
    if (oil_deaths[y] > 0) s *= 1 - oil_deaths[y] / ((n[1] + adults[y]) * pow(s, oil_month[y] / 12));
    n[5] = breeders * s;
    n[4] = n[3] * s;
    n[3] = n[2] * s + arrivals[y];
    n[2] = n[1] * s;
    n[1] = recruitment[y] * breeders;
  }
  log_counts ~ normal(log(0.9 * adults) - mortality * 11 / 12, sqrt(base_variance + square(additional_sd)));
  log_juveniles ~ normal(log(juveniles ./ (juveniles + adults)), 0.1);
  immigration ~ normal([567.6, 1024.5, 95.9], [172, 207, 80]);
  target += effects - 0.5 * (square(u[Y]) + square(v[Y]));
}
