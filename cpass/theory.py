"""The matrices, sums and identities of the paper's appendices in SymPy, built from its definitions alone.

Indices start at 1, as in the paper, and numbers in parentheses are its equations. This module imports nothing
from the rest of `cpass`, so it is an independent check of the numerical model.

Example:
    >>> from cpass import theory
    >>> theory.cleaned_matrix(3).det().factor()
    (a[1]*r[2] - 1)*(a[2]*r[3] - 1)
"""

import sympy as sp
from sympy.polys.matrices import DomainMatrix

Identities = dict[str, tuple[sp.Basic, sp.Basic]]

M, k, m, n, i = sp.symbols("M k m n i", integer=True, positive=True)
rho = sp.Symbol("rho")  # exp(-(alpha + j k_g) L / (M + 1)): propagation over one port spacing
varrho, L, alpha = sp.symbols("varrho L alpha", positive=True)
a, r = sp.IndexedBase("a"), sp.IndexedBase("r")
# Any nonnegative integer. Writing m = n + 1 + gap tells SymPy that n < m.
gap = sp.Symbol("q", integer=True, nonnegative=True)
_ell = sp.Symbol("ell", integer=True, positive=True)  # counts the antennas that a wave passes
_INDEXED = {name: sp.IndexedBase(name, positive=True) for name in ("beta^F", "beta^B", "delta")}

VARRHO_OF_M = sp.exp(-L * alpha / (M + 1)) / sp.sqrt(2)
LARGEST_M = 8  # for the identities that are checked size by size


def _variable(name: str, index: int | sp.Expr) -> sp.Expr:
    return sp.Symbol(f"{name}_{index}", positive=True) if sp.S(index).is_Integer else _INDEXED[name][index]


def beta(direction: str, port: int | sp.Expr) -> sp.Expr:
    """The symbol of a port's power-splitting ratio, forward ("F") or backward ("B"), in (1) and (2).

    Returns:
        A positive symbol. It is an indexed one if `port` is symbolic.

    Example:
        >>> from cpass import theory
        >>> theory.beta("F", 1)
        beta^F_1
    """
    return _variable(f"beta^{direction}", port)


def delta(antenna: int | sp.Expr) -> sp.Expr:
    """The symbol of an antenna's radiation coefficient: the fraction of the arriving power that it radiates.

    Returns:
        A positive symbol. It is an indexed one if `antenna` is symbolic.

    Example:
        >>> from cpass import theory
        >>> theory.delta(2), theory.delta(theory.n)
        (delta_2, delta[n])
    """
    return _variable("delta", antenna)


def _passing(first: sp.Expr, last: sp.Expr) -> sp.Expr:
    """The factor on the amplitude of a wave that passes the antennas `first` to `last`."""
    if sp.S(first).is_Integer and sp.S(last).is_Integer:
        return sp.prod(sp.sqrt(1 - delta(antenna)) for antenna in range(first, last + 1))
    return sp.Product(sp.sqrt(1 - delta(_ell)), (_ell, first, last))


def _behind(port: sp.Expr, antenna: sp.Expr) -> bool:
    """Whether antenna <= port. For symbolic indices, their assumptions must decide it."""
    if (behind := sp.S(port - antenna).is_nonnegative) is None:
        raise ValueError(f"antenna must be provably behind or ahead of port {port}, got {antenna}")
    return behind


def waveguide_entry(port: sp.Expr, antenna: sp.Expr) -> sp.Expr:
    """An entry of the in-waveguide channel Q, by the paper's (8) and (10).

    The indices may be symbols, if their order is provable: write the larger as the smaller plus `gap`.

    Returns:
        An expression in beta, delta and rho, the propagation factor of one port spacing.

    Example:
        >>> from cpass import theory
        >>> theory.waveguide_entry(1, 2)
        sqrt(beta^F_1)*sqrt(delta_2)*sqrt(rho)
    """
    if _behind(port, antenna):
        split = beta("B", port)
        passed = _passing(antenna + 1, port)
        spacings = port - antenna + sp.S.Half
    else:
        split = beta("F", port)
        passed = _passing(port + 1, antenna - 1)
        spacings = antenna - port - sp.S.Half
    return sp.sqrt(split) * sp.sqrt(delta(antenna)) * passed * rho**spacings


def waveguide_matrix(ports: int) -> sp.Matrix:
    r"""The in-waveguide channel Q of (10), for evenly spaced ports and antennas.

    :math:`Q_{mn} = \sqrt{\beta_m \xi_{mn}}\, \rho^{|m - n + 1/2|}`, with M = `ports`.

    Returns:
        An M x (M + 1) matrix in beta, delta and rho.

    Example:
        >>> from cpass import theory
        >>> theory.waveguide_matrix(1).tolist()
        [[sqrt(beta^B_1)*sqrt(delta_1)*sqrt(rho), sqrt(beta^F_1)*sqrt(delta_2)*sqrt(rho)]]
    """
    return sp.Matrix(ports, ports + 1, lambda row, column: waveguide_entry(row + 1, column + 1))


def knobs(forward_split: list[sp.Expr], radiation: list[sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    """The substitutions that give a value to each design variable beta and delta.

    `forward_split` has one value for each port, and `radiation` one for each antenna.

    Returns:
        A dictionary from symbols to values, for SymPy's `subs`.

    Example:
        >>> import sympy as sp
        >>> from cpass import theory
        >>> values = theory.knobs([sp.S.Half], [1, 1])
        >>> theory.waveguide_matrix(1).subs(values)
        Matrix([[sqrt(2)*sqrt(rho)/2, sqrt(2)*sqrt(rho)/2]])
    """
    values = {delta(antenna): ratio for antenna, ratio in enumerate(radiation, 1)}
    for port, ratio in enumerate(forward_split, 1):
        values |= {beta("F", port): ratio, beta("B", port): 1 - ratio}
    return values


def lower_entry(row: sp.Expr, column: sp.Expr) -> sp.Expr:
    """An entry of the normalized matrix A of (55), on or below the diagonal."""
    return sp.Product(r[_ell], (_ell, column + 1, row))


def upper_entry(row: sp.Expr, column: sp.Expr) -> sp.Expr:
    """An entry of the normalized matrix A of (55), above the diagonal."""
    return a[row] * sp.Product(r[_ell], (_ell, row + 1, column - 1))


def cleaned_entry(row: sp.Expr, column: sp.Expr) -> sp.Expr:
    """An entry of the normalized matrix A, as the paper's (55) states it. The indices may be symbols.

    Returns:
        An expression in a and r, with its product unevaluated.

    Example:
        >>> from cpass import theory
        >>> theory.cleaned_entry(3, 1).doit()
        r[2]*r[3]
    """
    return (lower_entry if _behind(row, column) else upper_entry)(row, column)


def cleaned_matrix(ports: int) -> sp.Matrix:
    """The normalized matrix A of (55): the first M columns of Q, without their row and column factors.

    Returns:
        An M x M matrix in a and r, with M = `ports`.

    Example:
        >>> from cpass import theory
        >>> theory.cleaned_matrix(2).tolist()
        [[1, a[1]], [r[2], 1]]
    """
    return sp.Matrix(ports, ports, lambda row, column: cleaned_entry(row + 1, column + 1).doit())


def in_knobs(expression: sp.Basic) -> sp.Basic:
    r"""Write an expression in the design variables, by replacing a and r with their definitions.

    :math:`a_m = \sqrt{\beta_m^F / \beta_m^B}` and :math:`r_n = \sqrt{1 - \delta_n}\, \rho`, as in Appendix B.

    Returns:
        The expression in beta, delta and rho.

    Example:
        >>> from cpass import theory
        >>> theory.in_knobs(theory.r[2])
        rho*sqrt(1 - delta_2)
    """
    meanings = {
        a: lambda port: sp.sqrt(beta("F", port) / beta("B", port)),
        r: lambda antenna: sp.sqrt(1 - delta(antenna)) * rho,
    }
    entries = (entry for entry in expression.atoms(sp.Indexed) if entry.base in meanings)
    return expression.xreplace({entry: meanings[entry.base](*entry.indices) for entry in entries})


def a_and_r(ports: int) -> dict[sp.Expr, sp.Expr]:
    """The definitions of a and r as substitutions, for M = `ports`."""
    return {base[j]: in_knobs(base[j]) for base in (a, r) for j in range(1, ports + 1)}


def outer_factors(ports: int) -> tuple[sp.Matrix, sp.Matrix]:
    """The diagonal matrices that Appendix B takes out of the rows and of the columns of Q_0."""
    rows = sp.diag(*(sp.sqrt(beta("B", j)) for j in range(1, ports + 1)))
    return rows, sp.diag(*(sp.sqrt(rho) * sp.sqrt(delta(j)) for j in range(1, ports + 1)))


def determinant(matrix: sp.Matrix) -> sp.Expr:
    """The exact determinant of a square matrix.

    It treats each square root as a variable, so that the computation is a fast polynomial one.

    Returns:
        The determinant, expanded.

    Example:
        >>> from cpass import theory
        >>> theory.determinant(theory.cleaned_matrix(2))
        -a[1]*r[2] + 1
    """
    ring, entries = sp.sring(list(matrix))
    return DomainMatrix.from_list_flat(entries, matrix.shape, ring.to_domain()).det().as_expr()


def peel(product: sp.Product) -> sp.Expr:
    """Write a product as its last factor times the rest. The product must not be empty."""
    index, first, last = product.limits[0]
    return product.function.subs(index, last) * sp.Product(product.function, (index, first, last - 1))


def _unrolled(product: sp.Product) -> sp.Expr:
    index, first, last = product.limits[0]
    factors = last - first + 1
    if factors.is_nonnegative is not True:
        raise ValueError(f"the range of {product} must provably not run backward")
    if factors == 0:
        return sp.S.One
    if factors.is_positive:
        return unrolled(peel(product))
    constant, varying = product.function.as_independent(index, as_Add=False)
    return constant**factors * sp.Product(varying, *product.limits)


def unrolled(expression: sp.Basic) -> sp.Basic:
    """Bring products with symbolic ranges to a canonical form, so that equal products cancel.

    From each product it takes out every last factor that provably exists, and every factor that does not
    depend on the index.

    Returns:
        An equal expression, in that form.

    Example:
        >>> from cpass import theory
        >>> theory.unrolled(theory.product_formula(3))
        (-a[1]*r[2] + 1)*(-a[2]*r[3] + 1)
    """
    return expression.xreplace({product: _unrolled(product) for product in expression.atoms(sp.Product)})


def product_formula(ports: sp.Expr) -> sp.Expr:
    r"""The paper's det(A) of (57), :math:`\prod_{m=1}^{M-1} (1 - a_m r_{m+1})`. M = `ports` may be a symbol.

    Returns:
        The product, unevaluated.

    Example:
        >>> from cpass import theory
        >>> theory.product_formula(2).doit()
        -a[1]*r[2] + 1
    """
    return sp.Product(1 - a[_ell] * r[_ell + 1], (_ell, 1, ports - 1))


def minor_formula(ports: int) -> sp.Expr:
    """The paper's det(Q_0) of (58), where Q_0 is the first M = `ports` columns of Q.

    Returns:
        An expression in beta, delta and rho.

    Example:
        >>> from cpass import theory
        >>> minor = theory.determinant(theory.waveguide_matrix(2)[:, :2])
        >>> theory.equal(minor, theory.minor_formula(2))
        True
    """
    outer = sp.prod(sp.sqrt(beta("B", j) * delta(j)) for j in range(1, ports + 1))
    return rho ** sp.Rational(ports, 2) * outer * product_formula(ports).doit().subs(a_and_r(ports))


def symmetric_minor_formula(ports: sp.Expr) -> sp.Expr:
    """The paper's det(Q_0) of (48), for beta = delta = 1/2. M = `ports` may be a symbol.

    Returns:
        An expression in rho.

    Example:
        >>> import sympy as sp
        >>> from cpass import theory
        >>> halves = theory.knobs([sp.S.Half] * 2, [sp.S.Half] * 3)
        >>> theory.equal(theory.minor_formula(2).subs(halves), theory.symmetric_minor_formula(2))
        True
    """
    varpi = rho / sp.sqrt(2)
    return (varpi / sp.sqrt(2) / sp.sqrt(rho)) ** ports * (1 - varpi) ** (ports - 1)


def geometric_sum(term: sp.Expr, limits: tuple[sp.Expr, sp.Expr, sp.Expr]) -> sp.Expr:
    """Sum powers of varrho over `limits`, which is (index, first, last).

    SymPy treats varrho = 1 as a separate case. We drop that case, since varrho < 1.

    Returns:
        The sum in closed form.

    Example:
        >>> from cpass import theory
        >>> theory.geometric_sum(theory.varrho**theory.n, (theory.n, 1, 2))
        varrho**2 + varrho
    """
    total = sp.Add(*(sp.summation(part, limits) for part in sp.Add.make_args(sp.expand(term))))
    return total.replace(sp.Piecewise, lambda *cases: cases[-1][0])


def square_formula() -> sp.Expr:
    """Appendix C's expanded square, the term of A_R for port m."""
    ends = varrho ** (2 * m) + varrho ** (2 * M - 2 * m + 2) - 4 * varrho**m - 4 * varrho ** (M - m + 1)
    return (varrho / (1 - varrho)) ** 2 * (4 + ends + 2 * varrho ** (M + 1))


def power_sum_formula() -> sp.Expr:
    """The paper's closed form (61) of A_R, the sum over the ports in the upper bound on the received power.

    Returns:
        An expression in M and varrho.

    Example:
        >>> import sympy as sp
        >>> from cpass import theory
        >>> theory.power_sum_formula().subs({theory.M: 2, theory.varrho: sp.S.Half})
        25/8
    """
    linear = 4 * M + 2 * M * varrho ** (M + 1)
    single = 8 * varrho * (1 - varrho**M) / (1 - varrho)
    double = 2 * varrho**2 * (1 - varrho ** (2 * M)) / (1 - varrho**2)
    return (varrho / (1 - varrho)) ** 2 * (linear - single + double)


def equal(left: sp.Basic, right: sp.Basic) -> bool:
    """Whether two expressions or matrices are equal for all values of their symbols.

    Returns:
        True if their difference expands to zero over a common denominator. It tries no other identities.

    Example:
        >>> from cpass import theory
        >>> theory.equal((1 - theory.rho**2) / (1 - theory.rho), 1 + theory.rho)
        True
        >>> theory.equal(theory.rho**2, theory.rho)
        False
    """
    residual = left - right
    entries = list(residual) if isinstance(residual, sp.MatrixBase) else [residual]
    expanded = sp.expand(sp.Matrix(entries))
    return all(entry == 0 or sp.numer(sp.together(entry)).expand() == 0 for entry in expanded)


def determinant_identities() -> Identities:
    """Appendices A and B, each step as (what SymPy derives, what the paper states)."""
    identities: Identities = {}
    for case, (row, column) in {"n <= m": (n + gap, n), "n > m": (m, m + 1 + gap)}.items():
        outer = sp.sqrt(beta("B", row)) * sp.sqrt(rho) * sp.sqrt(delta(column))
        factored = unrolled(in_knobs(cleaned_entry(row, column)))
        identities[f"factors, {case}"] = (unrolled(waveguide_entry(row, column)) / outer, factored)
    row = n + 1 + gap  # any row below column n
    above = r[row] * cleaned_entry(row - 1, n)
    identities["row operation, n < m"] = (unrolled(cleaned_entry(row, n)), unrolled(above))
    row = 2 + gap
    corner = unrolled(cleaned_entry(row, row) - r[row] * cleaned_entry(row - 1, row))
    identities["row operation, n = m"] = (corner, 1 - a[row - 1] * r[row])
    identities["induction"] = (corner * unrolled(product_formula(row - 1)), unrolled(product_formula(row)))
    for ports in range(1, LARGEST_M + 1):
        minor = waveguide_matrix(ports)[:, :ports]
        cleaned = cleaned_matrix(ports)
        rows, columns = outer_factors(ports)
        halves = knobs([sp.S.Half] * ports, [sp.S.Half] * ports)
        exact = determinant(minor)
        identities |= {
            f"factors, M = {ports}": (minor, rows * cleaned.xreplace(a_and_r(ports)) * columns),
            f"det(A), M = {ports}": (determinant(cleaned), product_formula(ports).doit()),
            f"det(Q_0), M = {ports}": (exact, minor_formula(ports)),
            f"Theorem 1, M = {ports}": (exact.xreplace(halves), symmetric_minor_formula(ports)),
        }
    return identities


def power_sum_identities() -> Identities:
    """Appendix C with M symbolic, each step as (what SymPy derives, what the paper states)."""
    backward = geometric_sum(varrho ** (m - n + 1), (n, 1, m))
    forward = geometric_sum(varrho ** (n - m), (n, m + 1, M + 1))
    growth = sp.limit(sp.expand_power_base(power_sum_formula().subs(varrho, VARRHO_OF_M)) / M, M, sp.oo)
    return {
        "square": ((backward + forward) ** 2, square_formula()),
        "closed form": (geometric_sum(square_formula(), (m, 1, M)), power_sum_formula()),
        "limit": (growth, (4 * (varrho / (1 - varrho)) ** 2).subs(varrho, 1 / sp.sqrt(2))),
    }
