"""The semidefinite relaxation on its own, without a search."""

from fractions import Fraction
from typing import TYPE_CHECKING, Any

from biqkit.api.arguments import implied_problem, model_of
from biqkit.api.planning import overrides_of
from biqkit.bounds import engine_choice
from biqkit.bounds.node_problem import NodeProblem
from biqkit.exact.program import Program
from biqkit.exact.spin import SpinForm
from biqkit.formats.objects.recognition import translation_of
from biqkit.formats.parameters import settings_for
from biqkit.kernels.threads import one_thread, scipy_linalg
from biqkit.model.errors import InputError
from biqkit.model.formulating import encoding_of
from biqkit.model.graph import Weight
from biqkit.model.model import Model
from biqkit.model.numbers.floats import coefficient
from biqkit.model.options import FilePath, Options, Reading
from biqkit.problems.common.catalogue import choices_for, problem_named
from biqkit.problems.common.instances import instance_from
from biqkit.runtime.deferred import Deferred
from biqkit.runtime.limits import Limits

if TYPE_CHECKING:
    from biqkit.bounds.converged import formulation, rounds
    from biqkit.report import relaxation as report
else:
    formulation = Deferred("biqkit.bounds.converged.formulation")
    report = Deferred("biqkit.report.relaxation")
    rounds = Deferred("biqkit.bounds.converged.rounds")

MAX_VARIABLES = 2000  # The matrices are dense, and a step's time grows with the cube of this.


def relax(
    instance: Any,
    problem: str | None = None,
    k: int | None = None,
    cuts: bool = True,
    *,
    maximize: bool = False,
    weight: Weight = "weight",
    time_limit: float | None = None,
    seed: int | None = None,
) -> "report.Relaxation":
    """Solve the semidefinite relaxation to convergence, without presolve or a search.

    In variables x of +1 and -1, `x x'` is replaced by a semidefinite matrix X with a unit diagonal.
    Each constraint holds for X, and a linear equality also with its product by each variable.

    Parameters
    ----------
    instance
        Whatever the function named by `problem` takes, such as a graph for "maxcut", `(h, J)` for
        "ising" or `(flow, distance)` for "qap". Or a model, in memory or in a file, also one of
        Pyomo's, dimod's or Qiskit's.
    problem
        One of "maxcut", "qubo", "ising", "kcluster", "bisect", "mis", "clique" and "qap". A model
        needs no name, and is called "bqp".
    k
        The number of vertices to choose, for "kcluster" and "bisect".
    cuts
        Whether to add hypermetric inequalities, such as triangles, and consequences of the
        constraints, such as the products of linear inequalities with variables. With them, set a
        `time_limit` for several hundred variables.
    maximize
        Whether the maximum is wanted, for "qubo".
    weight
        Where a graph has its weights, as in `maxcut` and `mis`.
    time_limit
        The seconds after which to return an unconverged bound, which is still valid. The default
        is no limit.
    seed
        The seed of the search for cuts, on which the bound depends a little. The default is 2016.

    Returns
    -------
    Relaxation
        Its `bound` is proved, in the objective's units and sense, and not rounded to an integer.
        `matrix` is X and `vectors` is V with `X = V V'`, with rows in the order of `labels`.
        `multipliers` is the dual solution. `status` is "converged", "unconverged" or "infeasible".

    Raises
    ------
    InputError
        If the instance does not suit the problem, or has more than 2,000 binary variables.

    See Also
    --------
    bound : A regularised form of this bound, as BiqCrunch computes it.

    Notes
    -----
    A solve's `root_bound` is not this value. The tree stops early, once branching is quicker.

    References
    ----------
    Goemans and Williamson (1995). Improved approximation algorithms for maximum cut and
    satisfiability problems using semidefinite programming. Journal of the ACM 42(6), 1115-1145.

    Examples
    --------
    The bound of Goemans and Williamson for a cycle of five vertices, whose heaviest cut is 4:

    >>> import biqkit
    >>> cycle = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "e"), ("e", "a")]
    >>> relaxation = biqkit.relax(cycle, "maxcut", cuts=False)
    >>> round(relaxation.bound, 4), relaxation.labels, relaxation.vectors.shape
    (4.5225, ('a', 'b', 'c', 'd', 'e'), (5, 2))

    Cuts close the gap:

    >>> round(biqkit.relax(cycle, "maxcut").bound, 3)
    4.0
    """
    options = Options.from_keywords({"time_limit": time_limit, "seed": seed})
    settings = settings_for("generic", overrides_of(options))
    model = _model_for(instance, problem, weight, {"k": k, "maximize": maximize})
    if (size := encoding_of(model).size) > MAX_VARIABLES:
        raise InputError(
            f"the model has {size:,} binary variables, and relax takes up to {MAX_VARIABLES:,}; "
            "for a bound on a larger one, solve it with root_only=True"
        )
    scipy_linalg()
    limits = Limits(settings.time_limit)
    with limits.clock.in_use(), one_thread():
        program = Program.of(model)
        formulated = formulation.Formulated(model, program)
        if formulated.has_false_row:
            return report.relaxation_of(formulated, None)
        task = rounds.Task(
            program.lowest, float(-program.offset / program.unit), limits, settings.seed
        )
        solved = rounds.without_cuts(formulated.plain, task)
        if cuts:
            solved = rounds.with_cuts(formulated.strengthened, solved, task)
        return report.relaxation_of(formulated, solved)


def _model_for(data: Any, name: str | None, weight: Weight, choices: dict[str, Any]) -> Model:
    if translation := translation_of(data):
        return translation.model
    problem = problem_named(name or implied_problem(data) or "bqp")
    choices = {**choices_for(problem, choices), "unweighted": weight is None}
    return instance_from(problem, data, weight, Reading(), choices).explicit().model


def bound(
    model: Model | FilePath, alpha: float, *, cuts: bool = False, tolerance: float = 1e-3
) -> float:
    """Compute the regularised semidefinite bound of Malick and Roupin (2013).

    This is the bound that BiqCrunch uses. A quasi-Newton method computes it for one value of the
    regularisation alpha. As alpha tends to 0, the bound tends to that of the semidefinite
    relaxation, and takes longer to compute. There is no presolve and no search.

    Parameters
    ----------
    model
        A `Model`, or the path of a file that `read` takes.
    alpha
        The regularisation, a positive number in the objective's units.
    cuts
        Whether to tighten the bound with triangle inequalities.
    tolerance
        The infeasibility at which the minimisation stops. The bound is valid for any tolerance.

    Returns
    -------
    float
        A value that no solution beats: an upper bound if the model is maximised, and a lower bound
        if it is minimised.

    Raises
    ------
    InputError
        If `alpha` or `tolerance` is not positive, or the input is not a model.

    See Also
    --------
    relax : The semidefinite relaxation itself, with its matrix and multipliers.

    References
    ----------
    Malick and Roupin (2013). On the bridge between combinatorial optimization and nonlinear
    optimization: a family of semidefinite bounds for 0-1 quadratic problems leading to
    quasi-Newton methods. Mathematical Programming 140(1), 99-124.

    Examples
    --------
    The minimum of this model is -2. A smaller alpha gives a tighter bound:

    >>> import biqkit
    >>> model = biqkit.Model()
    >>> a, b = model.binaries("ab")
    >>> model.minimize(2 * a * b - a - 2 * b)
    >>> model.add(a + b == 1)
    >>> tight = biqkit.bound(model, alpha=1e-4)
    >>> round(tight, 2)
    -2.0
    >>> biqkit.bound(model, alpha=10) < tight
    True
    """
    if not (coefficient(alpha) > 0 and coefficient(tolerance) > 0):
        raise InputError("alpha and tolerance must be positive")
    return _regularised(model_of(model, Reading()), alpha, tolerance, cuts)


def _regularised(model: Model, alpha: float, tolerance: float, cuts: bool) -> float:
    """The bound of Malick and Roupin (2013) for one alpha, in the model's units and sense."""
    program = Program.of(model)
    problem = NodeProblem.of(SpinForm.of(program), products=True)
    engine = engine_choice.quasi_newton_module()
    with one_thread():
        value = engine.regularised_bound(problem, alpha, abs(float(program.unit)), tolerance, cuts)
    return float(program.reported_bound(Fraction(value)))
