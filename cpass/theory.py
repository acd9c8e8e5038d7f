"""The paper's symbolic objects, built from its definitions alone. Indices start at 1, as they do there.

This module imports nothing from the rest of `cpass`, so it is an independent check of the numerical model.
"""

import sympy as sp
from sympy.polys.matrices import DomainMatrix

Identities = dict[str, tuple[sp.Basic, sp.Basic]]

M, k, m, n, i = sp.symbols("M k m n i", integer=True, positive=True)
rho = sp.Symbol("rho")  # exp(-(alpha + j k_g) L / (M + 1)): one port spacing of waveguide
varrho, L, alpha = sp.symbols("varrho L alpha", positive=True)
a, r = sp.IndexedBase("a"), sp.IndexedBase("r")
# Any whole number from 0 up. Writing m = n + 1 + gap is how we tell SymPy that n < m.
gap = sp.Symbol("q", integer=True, nonnegative=True)
_ell = sp.Symbol("ell", integer=True, positive=True)  # counts the antennas that a wave passes
_KNOBS = {name: sp.IndexedBase(name, positive=True) for name in ("beta^F", "beta^B", "delta")}

VARRHO_OF_M = sp.exp(-L * alpha / (M + 1)) / sp.sqrt(2)
LARGEST_M = 8  # for the identities that are checked size by size


def _knob(name: str, index: int | sp.Expr) -> sp.Expr:
    return sp.Symbol(f"{name}_{index}", positive=True) if sp.S(index).is_Integer else _KNOBS[name][index]


def beta(direction: str, port: int | sp.Expr) -> sp.Expr:
    """The share of a port's power that goes forward ("F") or backward ("B")."""
    return _knob(f"beta^{direction}", port)


def delta(antenna: int | sp.Expr) -> sp.Expr:
    """The share of the passing power that an antenna radiates."""
    return _knob("delta", antenna)


def _passing(first: sp.Expr, last: sp.Expr) -> sp.Expr:
    """The amplitude that gets past the antennas `first` to `last`."""
    if sp.S(first).is_Integer and sp.S(last).is_Integer:
        return sp.prod(sp.sqrt(1 - delta(antenna)) for antenna in range(first, last + 1))
    return sp.Product(sp.sqrt(1 - delta(_ell)), (_ell, first, last))


def _behind(port: sp.Expr, antenna: sp.Expr) -> bool:
    """Whether antenna <= port. With symbols, that must follow from what is known of them."""
    if (behind := sp.S(port - antenna).is_nonnegative) is None:
        raise ValueError(f"antenna must be provably behind or ahead of port {port}, got {antenna}")
    return behind


def waveguide_entry(port: sp.Expr, antenna: sp.Expr) -> sp.Expr:
    """An entry of Q by the paper's (8) and (10). The indices may be symbols."""
    if _behind(port, antenna):
        split, passed, spacings = beta("B", port), _passing(antenna + 1, port), port - antenna + sp.S.Half
    else:
        split, passed, spacings = beta("F", port), _passing(port + 1, antenna - 1), antenna - port - sp.S.Half
    return sp.sqrt(split) * sp.sqrt(delta(antenna)) * passed * rho**spacings


def waveguide_matrix(ports: int) -> sp.Matrix:
    r"""Q, M x (M + 1), with :math:`Q_{mn} = \sqrt{\beta_m \xi_{mn}}\, \rho^{|m - n + 1/2|}`."""
    return sp.Matrix(ports, ports + 1, lambda row, column: waveguide_entry(row + 1, column + 1))


def knobs(forward_split: list[sp.Expr], radiation: list[sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    """The substitutions that give every beta and delta a value."""
    values = {delta(antenna): share for antenna, share in enumerate(radiation, 1)}
    for port, share in enumerate(forward_split, 1):
        values |= {beta("F", port): share, beta("B", port): 1 - share}
    return values


def lower_entry(row: sp.Expr, column: sp.Expr) -> sp.Expr:
    """An entry of Appendix B's cleaned matrix A, on or below the diagonal."""
    return sp.Product(r[_ell], (_ell, column + 1, row))


def upper_entry(row: sp.Expr, column: sp.Expr) -> sp.Expr:
    """An entry of A above the diagonal."""
    return a[row] * sp.Product(r[_ell], (_ell, row + 1, column - 1))


def cleaned_entry(row: sp.Expr, column: sp.Expr) -> sp.Expr:
    """An entry of A as the paper's (55) states it. The indices may be symbols."""
    return (lower_entry if _behind(row, column) else upper_entry)(row, column)


def cleaned_matrix(ports: int) -> sp.Matrix:
    """A, M x M."""
    return sp.Matrix(ports, ports, lambda row, column: cleaned_entry(row + 1, column + 1).doit())


def in_knobs(expression: sp.Basic) -> sp.Basic:
    """Put in what a and r stand for."""
    meanings = {
        a: lambda port: sp.sqrt(beta("F", port) / beta("B", port)),
        r: lambda antenna: sp.sqrt(1 - delta(antenna)) * rho,
    }
    entries = (entry for entry in expression.atoms(sp.Indexed) if entry.base in meanings)
    return expression.xreplace({entry: meanings[entry.base](*entry.indices) for entry in entries})


def a_and_r(ports: int) -> dict[sp.Expr, sp.Expr]:
    """The same as substitutions, for one size."""
    return {base[j]: in_knobs(base[j]) for base in (a, r) for j in range(1, ports + 1)}


def outer_factors(ports: int) -> tuple[sp.Matrix, sp.Matrix]:
    """The diagonal matrices that Appendix B takes out of the rows and of the columns of Q_0."""
    rows = sp.diag(*(sp.sqrt(beta("B", j)) for j in range(1, ports + 1)))
    return rows, sp.diag(*(sp.sqrt(rho) * sp.sqrt(delta(j)) for j in range(1, ports + 1)))


def determinant(matrix: sp.Matrix) -> sp.Expr:
    """An exact determinant. Taking each radical as a variable makes it a fast polynomial computation."""
    ring, entries = sp.sring(list(matrix))
    return DomainMatrix.from_list_flat(entries, matrix.shape, ring.to_domain()).det().as_expr()


def peel(product: sp.Product) -> sp.Expr:
    """Write a product as its last factor times the rest. It must have a factor; `unrolled` checks that."""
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
    """Bring products with symbolic ranges to one form, so that equal ones cancel.

    It takes off each last factor that provably exists, and takes out what doesn't depend on the index.
    """
    return expression.xreplace({product: _unrolled(product) for product in expression.atoms(sp.Product)})


def product_formula(ports: sp.Expr) -> sp.Expr:
    """The paper's det(A)."""
    return sp.Product(1 - a[_ell] * r[_ell + 1], (_ell, 1, ports - 1))


def minor_formula(ports: int) -> sp.Expr:
    """The paper's det(Q_0), where Q_0 is the first M columns of Q."""
    outer = sp.prod(sp.sqrt(beta("B", j) * delta(j)) for j in range(1, ports + 1))
    return rho ** sp.Rational(ports, 2) * outer * product_formula(ports).doit().subs(a_and_r(ports))


def symmetric_minor_formula(ports: sp.Expr) -> sp.Expr:
    """Appendix A's det(Q_0), for beta = delta = 1/2."""
    varpi = rho / sp.sqrt(2)
    return (varpi / sp.sqrt(2) / sp.sqrt(rho)) ** ports * (1 - varpi) ** (ports - 1)


def geometric_sum(term: sp.Expr, limits: tuple[sp.Expr, sp.Expr, sp.Expr]) -> sp.Expr:
    """Sum powers of varrho. SymPy keeps a case for varrho = 1 apart, which varrho < 1 rules out."""
    total = sp.Add(*(sp.summation(part, limits) for part in sp.Add.make_args(sp.expand(term))))
    return total.replace(sp.Piecewise, lambda *cases: cases[-1][0])


def square_formula() -> sp.Expr:
    """Appendix C's expanded square, the term of A_R for port m."""
    ends = varrho ** (2 * m) + varrho ** (2 * M - 2 * m + 2) - 4 * varrho**m - 4 * varrho ** (M - m + 1)
    return (varrho / (1 - varrho)) ** 2 * (4 + ends + 2 * varrho ** (M + 1))


def power_sum_formula() -> sp.Expr:
    """Appendix C's closed form of A_R."""
    linear = 4 * M + 2 * M * varrho ** (M + 1)
    single = 8 * varrho * (1 - varrho**M) / (1 - varrho)
    double = 2 * varrho**2 * (1 - varrho ** (2 * M)) / (1 - varrho**2)
    return (varrho / (1 - varrho)) ** 2 * (linear - single + double)


def equal(left: sp.Basic, right: sp.Basic) -> bool:
    """Whether two expressions or matrices are the same for all values of their symbols."""
    residual = left - right
    entries = list(residual) if isinstance(residual, sp.MatrixBase) else [residual]
    return all(
        entry == 0 or sp.numer(sp.together(entry)).expand() == 0 for entry in sp.expand(sp.Matrix(entries))
    )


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
        minor, cleaned = waveguide_matrix(ports)[:, :ports], cleaned_matrix(ports)
        rows, columns = outer_factors(ports)
        halves, exact = knobs([sp.S.Half] * ports, [sp.S.Half] * ports), determinant(minor)
        identities |= {
            f"factors, M = {ports}": (minor, rows * cleaned.xreplace(a_and_r(ports)) * columns),
            f"det(A), M = {ports}": (determinant(cleaned), product_formula(ports).doit()),
            f"det(Q_0), M = {ports}": (exact, minor_formula(ports)),
            f"Theorem 1, M = {ports}": (exact.xreplace(halves), symmetric_minor_formula(ports)),
        }
    return identities


def power_sum_identities() -> Identities:
    """Appendix C with M symbolic, each step as (what SymPy derives, what the paper states)."""
    inner = geometric_sum(varrho ** (m - n + 1), (n, 1, m)) + geometric_sum(
        varrho ** (n - m), (n, m + 1, M + 1)
    )
    growth = sp.limit(sp.expand_power_base(power_sum_formula().subs(varrho, VARRHO_OF_M)) / M, M, sp.oo)
    return {
        "square": (inner**2, square_formula()),
        "closed form": (geometric_sum(square_formula(), (m, 1, M)), power_sum_formula()),
        "limit": (growth, (4 * (varrho / (1 - varrho)) ** 2).subs(varrho, 1 / sp.sqrt(2))),
    }
