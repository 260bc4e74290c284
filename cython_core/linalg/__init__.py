"""Vector kernels, products with dense and sparse matrices, and sparse factorisation."""
