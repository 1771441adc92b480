# How often BIC and AICc choose each number of clusters, where there are two groups and where
# there is one. The summary's columns chose_1 to chose_4 hold the counts.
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
  scenario 4: {simulation: {scenario: 4}}
  one group: {simulation: {scenario: 4, group_sizes: [60, 0]}}
methods:
  bic: {model: {n_clusters: [1, 2, 3, 4], criterion: bic}}
  aicc: {model: {n_clusters: [1, 2, 3, 4], criterion: aicc}}
