# All four plug-ins of this package, on simulated curves with one covariate.
version: 1
data:
  simulation: {scenario: 1, seed: 0, n_points: 50}
model:
  n_clusters: [1, 2, 3]
  warp: {name: sine, harmonics: 2}
  kernel: {name: damped-cosine, period: 1.0}
  allocation: threshold
  criterion: hannan-quinn
  n_starts: 3
