// The model of penguin-movement, on multistate m-arrays. Birds are released at age 0, 1, or 2 and over.
// Working back from the last year, each m-array's row of blocks is one product with a row that is already known.
// Only the cells that hold birds are logged. Every prior is uniform.
data {
  int T;                          // Intervals.
  int S;                          // Colonies.
  int N;
  vector[N] birds;                // The cells that hold birds, from the last release to the first and then by age.
  int cell[N];                    // Their places in a row of blocks, column by column. The last column is "never".
  int cells_of[T, 3];             // How many each release and age has.
}
parameters {
  vector<lower=0, upper=1>[S] phi[2, T];  // At age 0, and later.
  vector<lower=0, upper=1>[S] p[2, T];    // At age 1, and later, at the end of the interval.
  simplex[S] psi[2, S];                   // From ages 0 and 1, and later.
}
model {
  int last = S * T + 1;
  int done = 0;
  matrix[S, S] move[2];
  matrix[S, last] fates[3];
  vector[N] chances;
  for (a in 1:2) for (s in 1:S) move[a, s] = psi[a, s]';
  for (back in 1:T) {
    int t = T + 1 - back;
    int now = S * (t - 1) + 1;
    int later = now + S;
    for (a in 1:3) {
      int n = cells_of[t, a];
      matrix[S, S] arrive = diag_pre_multiply(phi[min(a, 2), t], move[max(a - 1, 1)]);
      matrix[S, S] seen = diag_post_multiply(arrive, p[min(a, 2), t]);
      if (t == T)
        fates[a, :, last] = 1 - seen * rep_vector(1, S);
      else {
        fates[a, :, later:last] = (arrive - seen) * block(fates[min(a + 1, 3)], 1, later, S, last - later + 1);
        fates[a, :, last] = col(fates[a], last) + (1 - phi[min(a, 2), t]);
      }
      fates[a, :, now:(later - 1)] = seen;
      if (n > 0) chances[(done + 1):(done + n)] = to_vector(fates[a])[segment(cell, done + 1, n)];
      done += n;
    }
  }
  target += dot_product(birds, log(chances));
}
