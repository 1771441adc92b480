# Table 1 of Zeng, Shi and Kim: four methods on four scenarios. The paper defines kmeans-f in two
# ways, in its appendix and in its main text; both enter.
version: 1
replications: 100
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
  scenario 1: {simulation: {scenario: 1}}
  scenario 2: {simulation: {scenario: 2}}
  scenario 3: {simulation: {scenario: 3}}
  scenario 4: {simulation: {scenario: 4}}
methods:
  src: src
  src-f: src-f
  kmeans-f: kmeans-f
  kmeans-f (euclidean): {name: kmeans-f, distance: euclidean}
  kmeans-s: kmeans-s
