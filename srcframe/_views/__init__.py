"""Where the model is not true of the curves, nearest neighbours under several views decide."""
