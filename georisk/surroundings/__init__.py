"""What lies round the assets, as the study's `[surroundings]` names it."""
