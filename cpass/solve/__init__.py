"""The solvers: precoders, Algorithm 1, the direct solver, and the code that runs them on many drops.

Start at `driver.optimize`. The shapes in this folder use these axes:

    D  drops (Monte Carlo realizations) that are solved together
    K  users
    S  users that are served, at most min(K, M) if the solver chooses them
    M  ports
    N  antennas
    G  points of the position grid of one antenna
    C  candidate values of one design variable; for a position they are grid points

A *block* is all the splitting ratios, all the positions, all the radiation ratios, or the precoder. A *move*
changes one design variable, and a *pass* makes one move for each. A *scaled* channel has been multiplied by
sqrt(P_T / N_0), so that the power budget and the noise are both 1.
"""
