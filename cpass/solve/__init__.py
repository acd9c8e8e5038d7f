"""The solvers: precoders, Algorithm 1, the direct search, and the means to run many drops."""
