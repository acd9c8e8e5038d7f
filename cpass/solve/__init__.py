"""The solvers: precoders, the quartic step, Algorithm 1, the direct search, and batching."""
