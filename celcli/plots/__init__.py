"""Figures from a result, on matplotlib's Figure alone: no display, and nothing left in pyplot."""

import logging

# It tells of building its cache and of fonts that it passed over, on which no user need act.
logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
