"""The normal matrix Gᵀ W⁻¹ W⁻ᵀ G, and its Cholesky factor in the order of G's columns."""
