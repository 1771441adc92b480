"""Stage 6: new subjects, bands, reconstruction and effects, from a finished fit."""
