"""The product of terms. The model multiplies its factors' blocks."""

from celcli.model.parts.base import Term


class Product(Term):
    """The product of the terms named under `factors`.

    k(τ) = k₁(τ) k₂(τ) …

    Only the product of their amplitudes matters, so fix all but one. Their ranks multiply.
    """

    type = "product"
    takes_factors = True
