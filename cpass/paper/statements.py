"""The paper's claims in our words, each with our criterion. The thresholds are our own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

from cpass import theory
from cpass.paper import criteria
from cpass.paper.evidence import Finding
from cpass.paper.experiments import HIGH_LOSS

AT_DEFAULTS = "ports == 4 and power_dbw == 30"
LARGEST = "ports == 17 and power_dbw == 30"


@dataclass(frozen=True)
class Claim:
    """A claim, its place in the paper, our criterion, and how to judge it.

    Attributes:
        unit: What its value measures. The first word is the unit itself, if there is one.
        experiment: The name of the experiment. It is empty for a proof, which needs no table.
        needs: The points of that experiment which the finding reads.
        over_the_turn: The phase of the port spacing can decide it, so it is judged over all phases.
        calibrated: We used it to choose a default, so it is no independent test.
    """

    claim: str
    place: str
    criterion: str
    unit: str
    experiment: str
    finding: Callable[..., Finding]
    needs: str = ""
    over_the_turn: bool = False
    calibrated: bool = False


def _algebra(claim: str, place: str, identities: Callable[[], theory.Identities]) -> Claim:
    def finding() -> Finding:
        failures = [not theory.equal(*sides) for sides in identities().values()]
        return criteria.none_of(failures, "SymPy checks {all} identities, and {} fail")

    return Claim(claim, place, "Every symbolic residual is zero", "non-zero residuals", "", cache(finding))


def _slope(claim: str, place: str, where: str, finding: Callable[..., Finding]) -> Claim:
    return Claim(claim, place, f"High-power slopes within 2%, {where}", "% largest error", "slopes", finding)


def _held(block: str, what: str, place: str) -> Claim:
    criterion, finding = "Loss at the defaults ≤ 5% (partly: 10%)", partial(criteria.small_loss, hold=block)
    needs = f"hold in ('nothing', '{block}') and {AT_DEFAULTS}"
    return Claim(f"Fixed {what} cost little", place, criterion, "% loss", "ablation", finding, needs, True)


def _beats(baseline: str, what: str) -> Claim:
    claim, finding = f"With four users, C-PASS beats {what}", partial(criteria.beats, baseline=baseline)
    criterion = "Significantly ahead at some plotted M ≥ 2, and behind at none (partly: ahead at some)"
    needs = f"layout in ('center_fed', '{baseline}') and users == 4 and ports >= 2 and power_dbw == 30"
    return Claim(claim, "Fig. 8", criterion, "bit/s/Hz least lead", "architectures", finding, needs, True)


# fmt: off
THEORY = {
    "determinant": _algebra("The determinant of Q₀ is a product", "App. A, B", theory.determinant_identities),
    "dof": Claim(
        "The DoF is min(M, K)", "Thm. 1, Fig. 3", "All four high-power slopes within 2%",
        "% largest error", "dof", criteria.dof, "power_dbw >= 60"),
    "robust-dof": _slope(
        "Uneven settings and small errors keep the DoF", "Prop. 1, Sec. III-A",
        "with random knobs and a 10% error in Q", criteria.robust_dof),
    "end-fed-dof": _slope(
        "End feeding has a DoF of 1", "Sec. I", "with 2 and 4 ports",
        partial(criteria.capped_dof, layout="end_fed", cap=1)),
    "colocated-dof": _slope(
        "Ports bunched at the middle stop at a DoF of 2", "Remark 1", "with 2 and 4 ports",
        partial(criteria.capped_dof, layout="colocated", cap=2)),
    "waveguides-dof": _slope(
        "Several waveguides multiply the DoF", "Sec. VI", "with 2 and 3 waveguides", criteria.waveguides_dof),
    "power-sum": _algebra("The power sum has a closed form", "App. C", theory.power_sum_identities),
    "power-scaling": Claim(
        "Received power grows as M", "Thm. 2, Fig. 4",
        "From M = 64 up, Scheme 1's received power has a log-log slope of 0.9 to 1.1",
        "slope", "power_scaling", criteria.power_scaling, "ports >= 64", over_the_turn=True),
    "bound-tight": Claim(
        "Tuning the positions reaches the bound", "Fig. 4",
        "Scheme 1 is within 0.5 dB at both powers and every plotted M ≥ 16 (partly: at some)",
        "dB largest gap", "power_scaling", criteria.bound_tight, "ports >= 16", over_the_turn=True),
    "array-gain": Claim(
        "More antennas in a region add array gain", "Sec. III-B",
        "With the direct solver, one user's rate grows significantly from 1 to 8 antennas",
        "dB gain", "arrays", criteria.array_gain),
    "end-fed-guarantee": Claim(
        "C-PASS can always match end feeding", "Sec. VI", "No end-fed design beats the best of C-PASS",
        "dB lead of end feeding", "", criteria.end_fed_guarantee),
}
ALGORITHM = {
    "monotone": Claim(
        "Algorithm 1 never loses ground", "Sec. IV-F, Fig. 5",
        "No drop's sum rate ever falls, rounding aside",
        "runs fall", "convergence", criteria.monotone),
    "stationary": Claim(
        "Algorithm 1 converges to a stationary point", "Sec. IV-F",
        "At M = K = 1, no fixed point of the iteration gains from one step on its own grid",
        "drops stuck", "fixed_points", criteria.stationary),
    "ten-iterations": Claim(
        "Algorithm 1 converges within ten iterations", "Fig. 5",
        "Median ≤ 10 in all six settings (partly: in four)",
        "largest median", "convergence", criteria.ten_iterations, calibrated=True),
    "coarse-grid": Claim(
        "A coarser position grid costs little", "Sec. IV-F",
        "At the defaults, 21 points in place of 201 cost ≤ 5% (partly: 10%)",
        "% loss", "coarse_grid", criteria.coarse_grid, over_the_turn=True),
    "fixed-split": _held("split", "power splits", "Fig. 6"),
    "fixed-precoder": Claim(
        "A fixed precoder costs much", "Fig. 6",
        "Loss at the defaults ≥ 25%. In bit/s/Hz it grows significantly with M and with the power, and never "
        "falls significantly (partly: the first only)",
        "% loss", "ablation", criteria.fixed_precoder, "hold in ('nothing', 'precoder')"),
    "fixed-positions": _held("positions", "antenna positions", "Fig. 7"),
    "fixed-radiation": _held("radiation", "radiation coefficients", "Fig. 7"),
    "fixed-pinching": _held("positions+radiation", "positions and radiation together", "Sec. V-E"),
    "two-state": Claim(
        "Two-state antennas keep most of the gain", "Sec. V-E",
        "With the direct solver, they keep ≥ 75% of the gain over end feeding (partly: 50%)",
        "% kept", "two_state", criteria.two_state, "method == 'direct'", over_the_turn=True),
}
COMPARISONS = {
    "ports-beat-power": Claim(
        "More ports gain more than more power", "Fig. 5",
        "M from 1 to 4 at 0 dBW gains significantly more than 0 to 20 dBW at M = 1",
        "bit/s/Hz more", "convergence", criteria.ports_beat_power, calibrated=True),
    "single-user-parity": Claim(
        "With one user, the architectures are alike", "Fig. 8",
        "At M = 4, both baselines within 5% (partly: 10%)", "% largest gap", "architectures",
        criteria.single_user_parity, f"users == 1 and {AT_DEFAULTS}", over_the_turn=True),
    "beats-end-fed": _beats("end_fed", "one end-fed waveguide"),
    "beats-multi-waveguide": _beats("multi_waveguide", "M waveguides"),
    "low-attenuation": Claim(
        "Low attenuation costs C-PASS little", "Fig. 9",
        "At M = 17, K = 10, α = 0.0092 costs at most 5% (partly: 10%)",
        "% loss", "attenuation", criteria.low_attenuation, f"layout == 'center_fed' and {LARGEST}"),
    "half-db-loss": Claim(
        "High attenuation costs C-PASS only 0.5 dB", "Fig. 9",
        "At M = 17, K = 10, α = 0.2095 costs at most 0.75 dB of mean rate (partly: 1.5 dB). Any smaller loss "
        "passes, even a negative one", "dB loss", "attenuation", criteria.half_db_loss,
        f"layout == 'center_fed' and {LARGEST}", calibrated=True),
    "baseline-decays": Claim(
        "High attenuation costs M waveguides much", "Fig. 9",
        "At M = 17, K = 10, α = 0.2095 costs ≥ 25% (partly: 10%)",
        "% loss", "attenuation", criteria.baseline_decays, LARGEST),
    "gain-grows-with-loss": Claim(
        "The gain over M waveguides grows with the attenuation", "Fig. 9",
        "At M = 17, K = 10, the ratio of mean rates rises significantly, and never falls significantly",
        "times the ratio", "attenuation", criteria.gain_grows_with_loss, LARGEST),
    "ten-db-gain": Claim(
        "At high attenuation C-PASS gains 10 dB over M waveguides", "Abstract, Fig. 9",
        "At M = 17, K = 10, α = 0.2095, the ratio of mean rates is ≥ 9.5 dB (partly: 5 dB)",
        "dB gain", "attenuation", criteria.ten_db_gain, f"ports == 17 and {HIGH_LOSS}"),
}
# fmt: on
GROUPS = {"theory": THEORY, "algorithm": ALGORITHM, "comparisons": COMPARISONS}
CLAIMS = THEORY | ALGORITHM | COMPARISONS
