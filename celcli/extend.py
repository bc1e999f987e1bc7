"""A kernel term or a mean of one's own. These five names are the public interface, and later releases keep them.

An installed package offers its classes under the entry point group `celcli.parts`, each by its `type`.
"""

from celcli.model.plugins.bases import Mean, Term, damped_cosine, exponential
from celcli.model.plugins.declaring import parameter

__all__ = ["Mean", "Term", "damped_cosine", "exponential", "parameter"]
