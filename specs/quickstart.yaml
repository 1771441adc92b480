# Sixty simulated planar curves in two groups, each curve on its own warped clock.
# To fit your own data, replace the simulation with files:
#
#   data:
#     curves: curves.csv    # one row per subject and time; relative to this spec
#     subject: subject
#     time: time
#     values: [x, y]
version: 1
data:
  simulation: {scenario: 1, seed: 0}
model:
  n_clusters: 2
  warp: {name: hermite, anchors: 2}
  kernel: {name: matern, smoothness: 2.5}
