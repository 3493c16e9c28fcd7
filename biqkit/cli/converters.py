"""`lp2bc`, `mc2bc`, `kc2bc` and `qp2bc`, with the arguments of BiqCrunch's tools."""

import argparse
from pathlib import Path

from biqkit.cli.guard import guarded
from biqkit.formats.files import write_instance
from biqkit.model.model import assemble
from biqkit.model.products import with_products
from biqkit.problems._instances import instance_in


def _parser(name: str, description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=name, description=description)
    parser.add_argument("file")
    return parser


def lp2bc() -> None:
    file = _parser("lp2bc", "Print an LP model in the BC format.").parse_args().file
    with guarded():
        write_instance(instance_in(file, "bqp", "lp").model, "-", "bc")


def mc2bc() -> None:
    file = (
        _parser("mc2bc", "Print a graph's Max-Cut in the BC format, with its last vertex fixed to 0.").parse_args().file
    )
    with guarded():
        model = instance_in(file, "maxcut").model
        kept, terms = model.variables[:-1], model._objective
        write_instance(assemble(kept, terms[terms.second < len(kept)], maximize=True), "-", "bc")


def qp2bc() -> None:
    file = _parser("qp2bc", "Print a .sparse matrix as the BC model that maximises x'Qx.").parse_args().file
    with guarded():
        write_instance(instance_in(file, "qubo", maximize=True).model, "-", "bc")


def kc2bc() -> None:
    parser = _parser("kc2bc", "Write a k-cluster problem with its product constraints to STEM_kK.bc.")
    parser.add_argument("k", type=int, nargs="?", help="not needed for a .dat file")
    parser.add_argument("-w", type=int, choices=(0, 1), default=1, help="0 ignores the weights")
    arguments = parser.parse_intermixed_args()
    with guarded():
        instance = instance_in(arguments.file, "kcluster", k=arguments.k, unweighted=not arguments.w)
        source = Path(arguments.file)
        target = source.with_name(f"{source.stem}_k{instance.problem['k']}.bc")
        write_instance(with_products(instance.model), target, "bc")
        print(f"Wrote {target}")
