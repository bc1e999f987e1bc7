"""From the data to candidates: the periods, dips and combs that the parts ask for."""
