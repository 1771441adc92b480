"""Colours that colour-blind readers can tell apart, and shapes that repeat the distinction."""

# Okabe and Ito's, without the yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
# There are more shapes than colours, so pairs stay distinct when the colours run out.
MARKERS = "osD^vPX*"
