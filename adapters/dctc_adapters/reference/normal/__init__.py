"""The normal matrix Gᵀ W⁻¹ W⁻ᵀ G, factored by a multifrontal Cholesky in the order of G's columns."""
