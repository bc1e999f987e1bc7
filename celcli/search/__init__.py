"""From the data to candidates: the periods, transits, orbits and combs that the parts ask for."""
