"""Write a first study.toml for the files that a user has."""
