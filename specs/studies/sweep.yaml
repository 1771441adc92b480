# From easy curves to hard ones: the noise, amplitudes and warps of the extreme scenario grow,
# while its covariate stays as it is. Covariates begin to matter where src and src-f part.
version: 1
replications: 20
# As in ../paper.yaml.
model:
  n_clusters: 2
  warp: {name: hermite, anchors: [0.33, 0.67], ends: fixed, covariance: unstructured, pooled: false}
  kernel: {name: matern, smoothness: 3}
  template: {knots: 8}
  variation: none
  views: none
  noise: gaussian
  noise_floor: 0
  time_margin: [0.020202, 0.010101]
datasets:
  sigma 0.010: {simulation: {scenario: extreme, sigma: 0.010}}
  sigma 0.015: {simulation: {scenario: extreme, sigma: 0.015}}
  sigma 0.020: {simulation: {scenario: extreme, sigma: 0.020}}
  sigma 0.025: {simulation: {scenario: extreme, sigma: 0.025}}
  sigma 0.030: {simulation: {scenario: extreme, sigma: 0.030}}
  sigma 0.040: {simulation: {scenario: extreme, sigma: 0.040}}
methods:
  src: src
  src-f: src-f
  kmeans-s: kmeans-s
