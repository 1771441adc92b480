"""The thresholds on which the method decides something, each with its reason.

Constants that only make a computation safe or quick stand beside that computation.
"""

# Enough EM iterations to compare two models or two starts, though not to converge.
SHORT_RUN = 6
# The gain per subject at which a run stops if it only prepares or guides another.
LOOSE_TOLERANCE = 0.03
# Automatic choices are made on a sample of about this many points, which bounds their cost.
SAMPLE_POINTS = 8000
# A pilot fit of one cluster has between so many subjects, however long their curves are.
LEAST_PILOT_SUBJECTS, MOST_PILOT_SUBJECTS = 50, 200
# A forecast of a change holds the rest of the model fixed, so it counts this many times over.
FORECAST_MARGIN = 1.5
# Fewer subjects than this are outliers and not a group.
LEAST_GROUP = 3
# A rare group has at most this share of the subjects. It is this many times as far from the others
# as its members are from each other.
RARE_SHARE, RARE_GAP = 0.1, 2.0
# With fewer subjects, the nearest neighbours of each one are most of the others.
LEAST_FOR_VIEWS = 20
# Fewer points have so few shapes that the views would sort even noise into groups.
LEAST_POINTS_FOR_VIEWS = 4
# Curves with at most this many points are the visits of a cohort, and not recorded movements.
MOST_VISITS = 20
# With fewer subjects, the speed of their common course cannot be told at each of its levels.
LEAST_FOR_STAGES = 24

# The residual check. The first limit is on the variance of the subjects' squared misfits, as a
# multiple of that of χ² variables. True models reach 2 by chance in samples of 50.
MOST_DISPERSION = 3.0
# At this standard deviation of the log variance, the roughest sixth of the time domain has about
# twice the variance of the smoothest.
MOST_UNEVENNESS = 0.3
# The kurtosis of a Gaussian sample is below 3 more often than not, and jumps raise it.
MOST_KURTOSIS = 3.3

# Separation. A valley must be thinner than this share of the density in either cluster. Distances
# that level off leave a shallower one in a single population, which a large sample would detect.
SHALLOWEST_VALLEY = 0.75
# Where the method has cut one population, a valley's score has a standard deviation of a + b / √n
# if the smaller cluster has n members. Its mean is higher under the search, since EM also bends the
# templates and the warps to part the clusters. All were set from whole fits, and so allow for
# the clusters having been chosen on the same curves.
NULL_SD, NULL_MEAN_OF_VIEWS, NULL_MEAN_OF_SEARCH = (0.5, 1.2), -1.6, -0.9
# A view whose positions have this rank correlation with the mean ones only stretches the same line.
# A valley that it lacks comes from that stretch, so z may exceed the view's own by this much only.
SAME_ORDER, MOST_EXCESS = 0.98, 2.0
# The evidence is clear below the first p-value, once that is adjusted for the number of pairs. It
# is strict since several numbers of clusters are tried. The evidence is weak below the second.
CLEAR_P, WEAK_P = 0.005, 0.05
# On the scale of −2 log-likelihood, Kass and Raftery (1995) call this very strong evidence.
CLEAR_GAIN = 10.0
# Two Gaussian clusters also fit better than one where a single population is skewed. On that scale,
# they can gain this much for each subject of an exponential population, which is no evidence.
GAIN_BY_SKEW = 0.84

# A warp with a parameter for every value or two could give a curve any shape.
VALUES_PER_WARP_PARAMETER = 2
# In one cluster a freer warp also absorbs differences between the groups, so BIC would always take
# it. The search takes it only if it leaves at most this share of the unexplained variance.
LEAST_REDUCTION = 0.5
# Differences as small as those between nearest neighbours are no sign of a cluster. The automatic
# noise floor is this multiple of them.
FLOOR_OVER_NEAREST = 2.5
# Under a lower floor, each curve resembles a neighbour as it lies, and no shift need be tried.
LEAST_FLOOR_FOR_SHIFT = 0.6
# Each offset costs as much time as a warp parameter. With more coordinates, the kernel serves.
MOST_OFFSETS = 3
