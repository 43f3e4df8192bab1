// Storey's smoother estimate of pi0, for the peers that have no smoothing spline.

// As R's seq(0.05, 0.95, 0.05), to the last bit: two-digit p-values fall on the grid.
export const lambdas = Array.from({ length: 19 }, (_, k) => Math.min(0.05 + k * 0.05, 0.95));

// A spline with fixed degrees of freedom on a fixed grid is linear in its data. Weight k is R's
// predict(smooth.spline(lambdas, as.numeric(1:19 == k), df = 3), lambdas)$y[19].
const weights = [
  -0.002482571589, -0.006518909507, -0.01052686823, -0.01442952517, -0.01806634218, -0.02116232731,
  -0.02329946315, -0.02389262741, -0.02217336361, -0.01718617868, -0.007803486358, 0.007233220941,
  0.02923705518, 0.05945435837, 0.09888798411, 0.1480555524, 0.2066750195, 0.2732738572, 0.3447246155,
];

// atLeast[k] is the number of p-values at or above lambdas[k].
export function smootherPi0(atLeast, tests) {
  const estimate = weights.reduce((sum, w, k) => sum + (w * Number(atLeast[k])) / (tests * (1 - lambdas[k])), 0);
  return Math.min(estimate, 1);
}
