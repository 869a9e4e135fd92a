"""What linear theory expects of particle noise."""
