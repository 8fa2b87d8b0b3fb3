"""Estimates over a grid of instances, kept in a file that a later run resumes."""

from collections.abc import Iterable
from concurrent.futures import Executor
from contextlib import closing
from fractions import Fraction

from bloqs.engine.progress import advance
from prfs_qualtran.catalogue import default_construction, default_prf
from prfs_qualtran.support.files import PathLike, check_picture
from prfs_qualtran.support.names import either_spelling
from prfs_qualtran.support.workers import check_workers, completed
from prfs_qualtran.sweeps.grid import Row, checked_grid, checked_settings
from prfs_qualtran.sweeps.plot import write_plot
from prfs_qualtran.sweeps.storage import RowFile

__all__ = ["sweep"]


def sweep(
    *,
    n: int | Iterable[int],
    m: int | Iterable[int] = 0,
    lam: int | Iterable[int] | None = None,
    advantage: float | Fraction | Iterable[float | Fraction] | None = None,
    constructions: str | Iterable[str] | None = None,
    construction: str | Iterable[str] | None = None,
    prfs: str | Iterable[str] | None = None,
    prf: str | Iterable[str] | None = None,
    max_qubits: int | Iterable[int] | None = None,
    as_printed: bool = False,
    precompute: bool = False,
    schedule: bool = False,
    queries: float | Fraction = 1,
    sharp: bool = False,
    output: PathLike | None = None,
    plot: PathLike | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
) -> list[Row]:
    """Estimates every combination of the values given, after checking them all.

    Args:
        n: Output qubits: one number, or several, such as a list or a range.
        m: Input qubits, likewise.
        lam: The security parameter λ, likewise. Give this or `advantage`.
        advantage: One trace distance or several. Each row takes the least λ that proves its own.
        constructions: One name or several; `paper` by default.
        construction: Another spelling of `constructions`.
        prfs: One name or several; `chacha20` by default.
        prf: Another spelling of `prfs`.
        max_qubits: One budget of qubits or several. Where one is too small, the row has no
            counts, and its `least_qubits` gives the least budget that works.
        as_printed: As in `circuit_gen`.
        precompute: As in `circuit_gen`.
        schedule: Also find each circuit's Toffoli depth.
        queries: The number of queries that the bounds are for.
        sharp: For `paper`, use our bound in place of the published one.
        output: A .csv or .json file that gets each row as it finishes. Rows already there are
            not computed again, and what you have added to the file is kept.
        plot: A .svg, .png or .pdf file for the costs against each size that varies, or with
            several budgets, for Toffolis against qubits.
        jobs: The number of processes.
        executor: Where to run instead, such as a Dask client's `get_executor()`.

    Returns:
        One dict for each combination, with the columns of docs/sweeps.md, in the file's order.
        Rows of `output` in the other form, or with the λ of another bound, are returned too.
    """
    settings = checked_settings(queries, precompute, schedule, sharp)
    asked = checked_grid(
        settings,
        constructions=either_spelling(
            "construction", construction, constructions, default_construction()
        ),
        prfs=either_spelling("prf", prf, prfs, default_prf()),
        n=n,
        m=m,
        lam=lam,
        advantage=advantage,
        max_qubits=max_qubits,
        as_printed=as_printed,
    )
    check_workers(jobs, executor)
    if plot is not None:
        check_picture(plot)
    file = None if output is None else RowFile(output, asked, settings)
    points, rows = (file.points, dict(file.rows)) if file else (asked, {})
    for point in asked:
        if point in rows and not settings.is_answered_by(rows[point]):
            del rows[point]
    missing = [point for point in points if point not in rows]
    with closing(completed(settings.estimated, missing, jobs=jobs, executor=executor)) as results:
        for index, row in results:
            rows[missing[index]] = row
            if file:
                file.add(missing[index], row)
            advance("sweep", total=len(missing))
    ordered = [rows[point] for point in points]
    if plot is not None:
        write_plot(ordered, plot)
    return ordered
