"""Variables, words, polynomials, rewriting and the expression parser."""
