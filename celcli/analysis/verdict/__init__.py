"""Whether a fit's answer can be trusted. The checks of each kind of signal are in `analysis/signals/`."""
