"""Rain hazard: JMA's files and the user's annual maxima, as a curve for each station."""
