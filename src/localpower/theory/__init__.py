"""The mathematics: the four statistics and their expansions. Nothing here knows a model."""
