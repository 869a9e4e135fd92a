"""The response of a thick disk in three dimensions, from the orbits of the DF that is sampled."""
