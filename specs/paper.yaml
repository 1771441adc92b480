# The model of Zeng, Shi and Kim on the hardest of the four scenarios in their simulation study.
version: 1
data:
  simulation: {scenario: 4, seed: 0}
model:
  n_clusters: 2
  warp: {name: hermite, anchors: [0.33, 0.67], ends: fixed, covariance: unstructured, pooled: false}
  kernel: {name: matern, smoothness: 3}
  template: {knots: 8}
  variation: none
  views: none
  noise: gaussian
  noise_floor: 0
  # The paper's clock runs from 0 to 1, and its grid from 2/102 to 101/102.
  time_margin: [0.020202, 0.010101]
