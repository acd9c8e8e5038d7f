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

VARRHO_OF_M = sp.exp(-L * alpha / (M + 1)) / sp.sqrt(2)
LARGEST_M = 8  # for the identities that are checked size by size


def beta(direction: str, port: int) -> sp.Symbol:
    """The share of a port's power that goes forward ("F") or backward ("B")."""
    return sp.Symbol(f"beta^{direction}_{port}", positive=True)


def delta(antenna: int) -> sp.Symbol:
    """The share of the passing power that an antenna radiates."""
    return sp.Symbol(f"delta_{antenna}", positive=True)


def waveguide_matrix(ports: int) -> sp.Matrix:
    r"""Q, M x (M + 1), with :math:`Q_{mn} = \sqrt{\beta_m \xi_{mn}}\, \rho^{|m - n + 1/2|}`."""

    def entry(port: int, antenna: int) -> sp.Expr:
        forward = antenna > port
        between = range(port + 1, antenna) if forward else range(antenna + 1, port + 1)
        share = sp.sqrt(delta(antenna)) * sp.prod(sp.sqrt(1 - delta(j)) for j in between)
        return sp.sqrt(beta("F" if forward else "B", port)) * share * rho ** abs(port - antenna + sp.S.Half)

    return sp.Matrix(ports, ports + 1, lambda row, column: entry(row + 1, column + 1))


def knobs(forward_split: list[sp.Expr], radiation: list[sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    """The substitutions that give every beta and delta a value."""
    values = {delta(antenna): share for antenna, share in enumerate(radiation, 1)}
    for port, share in enumerate(forward_split, 1):
        values |= {beta("F", port): share, beta("B", port): 1 - share}
    return values


def lower_entry(row: sp.Expr, column: sp.Expr) -> sp.Expr:
    """An entry of Appendix B's cleaned matrix A, on or below the diagonal."""
    return sp.Product(r[i], (i, column + 1, row))


def upper_entry(row: sp.Expr, column: sp.Expr) -> sp.Expr:
    """An entry of A above the diagonal."""
    return a[row] * sp.Product(r[i], (i, row + 1, column - 1))


def cleaned_matrix(ports: int) -> sp.Matrix:
    """A, M x M."""
    return sp.Matrix(ports, ports, lambda y, x: (upper_entry if x > y else lower_entry)(y + 1, x + 1).doit())


def a_and_r(ports: int) -> dict[sp.Expr, sp.Expr]:
    """What the entries of A stand for."""
    ratios = {a[j]: sp.sqrt(beta("F", j) / beta("B", j)) for j in range(1, ports + 1)}
    return ratios | {r[j]: sp.sqrt(1 - delta(j)) * rho for j in range(1, ports + 1)}


def outer_factors(ports: int) -> tuple[sp.Matrix, sp.Matrix]:
    """The diagonal matrices that Appendix B takes out of the rows and of the columns of Q_0."""
    rows = sp.diag(*(sp.sqrt(beta("B", j)) for j in range(1, ports + 1)))
    return rows, sp.diag(*(sp.sqrt(rho) * sp.sqrt(delta(j)) for j in range(1, ports + 1)))


def determinant(matrix: sp.Matrix) -> sp.Expr:
    """An exact determinant. Taking each radical as a variable makes it a fast polynomial computation."""
    ring, entries = sp.sring(list(matrix))
    return DomainMatrix.from_list_flat(entries, matrix.shape, ring.to_domain()).det().as_expr()


def peel(product: sp.Product) -> sp.Expr:
    """Write a product with a symbolic range as its last factor times the rest."""
    index, first, last = product.limits[0]
    return product.function.subs(index, last) * sp.Product(product.function, (index, first, last - 1))


def product_formula(ports: sp.Expr) -> sp.Expr:
    """The paper's det(A)."""
    return sp.Product(1 - a[m] * r[m + 1], (m, 1, ports - 1))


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
    identities: Identities = {
        "row operation, n < k": (peel(lower_entry(k, n)), r[k] * lower_entry(k - 1, n)),
        "row operation, n = k": (
            (lower_entry(k, k) - r[k] * upper_entry(k - 1, k)).doit(),
            1 - a[k - 1] * r[k],
        ),
        "induction": (peel(product_formula(k)), (1 - a[k - 1] * r[k]) * product_formula(k - 1)),
    }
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
