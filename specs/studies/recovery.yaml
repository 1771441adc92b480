# The paper's recovery example: how near each method's mean curves come to the true ones (rase).
# The paper shows one draw; replications give it a standard error.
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
  recovery: {simulation: {scenario: recovery}}
methods:
  src: src
  src-f: src-f
  kmeans-f: kmeans-f
  kmeans-f (euclidean): {name: kmeans-f, distance: euclidean}
