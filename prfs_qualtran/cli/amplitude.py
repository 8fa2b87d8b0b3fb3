import math
from typing import Annotated, Any

from typer import Argument, Option

from prfs_qualtran.cli.options import Choice, Input, Json, Precompute, instance_options
from prfs_qualtran.cli.output import note, print_json, progress_bars
from prfs_qualtran.support.kets import basis_state_text, parse_basis_state, split_kets
from prfs_qualtran.support.names import checked_name


@instance_options()
def command(
    choice: Choice,
    z: Annotated[str, Argument(metavar="Z", help="The basis state: 3, 0x3, 0b011 or '|011>'.")],
    engine: Annotated[
        str,
        Option(metavar="E", help="ideal: no circuit. gates: every elementary gate on that path."),
    ] = "ideal",
    x: Input = None,
    precompute: Precompute = False,
    as_json: Json = False,
) -> None:
    """Print one amplitude <Z|ψ_X>: at any size, except for rejection and kac.

    It has more than λ/3 + 10 significant digits. Without --input, X is 0. Bare digits are decimal.
    Z may also be '|x>|z>', as simulate prints it.
    """
    if len(kets := split_kets(z)) == 2:
        if x is not None:
            raise ValueError("Z names the input too, as '|x>|z>': leave out --input")
        x, z = kets
    key, given = choice.key(), choice.input(x) or 0
    output = key.instance.checked_output(parse_basis_state(z, "Z", key.n, note))
    from prfs_qualtran.amplitudes import ENGINES, amplitude, significant_digits

    engine = checked_name(engine, "engine", ENGINES)
    with progress_bars():
        value = amplitude(
            choice.circuit(key, precompute=precompute), output, x=given, engine=engine
        )
    choice.note_fresh_key()
    re, im = (_decimal(part, significant_digits(key.lam)) for part in (value.real, value.imag))
    if as_json:
        path = {"x": hex(given), "z": hex(output), "re": re, "im": im}
        print_json({"instance": key.instance.as_dict(), "engine": engine} | path)
    else:
        for name, part in (("re", re), ("im", im)):
            print(name, part if part.startswith("-") else f" {part}")
        print("z  ", basis_state_text(output, key.n))
        if key.m:
            print("x  ", basis_state_text(given, key.m))


def _decimal(value: Any, digits: int) -> str:
    import mpmath

    if not value:
        return f"{0:.{digits}f}"
    return mpmath.nstr(value, digits, strip_zeros=False, min_fixed=-math.inf, max_fixed=math.inf)
