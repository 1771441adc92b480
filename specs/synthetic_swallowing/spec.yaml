# SYNTHETIC data, from make_data.py: the paper's hyoid-bone data are not available.
# The pipeline is that of the paper's real-data analysis, so its steps can be seen to work; the
# results say nothing about swallowing.
version: 1
data:
  curves: curves.csv
  values: [x, y]
  subjects: subjects.csv
  covariates: [residue]
  truth: group
model:
  n_clusters: [1, 2, 3, 4]
  criterion: aicc  # as in the paper; it is lenient, and may split the groups further than bic
  preprocess: procrustes
  time_scale: subject
  warp: {name: hermite, anchors: 4, covariance: brownian-bridge}
  kernel: {name: matern, smoothness: 1.5}
