"""How many threads a run may use."""

import os

# Set by SLURM, PBS, LSF and Grid Engine.
_JOB_ALLOWANCES = ("SLURM_CPUS_PER_TASK", "NCPUS", "LSB_DJOB_NUMPROC", "NSLOTS")


def _job_allowance() -> int | None:
    texts = (os.environ.get(name, "") for name in _JOB_ALLOWANCES)
    return min((int(text) for text in texts if text.isdecimal() and int(text)), default=None)


def allowed_threads() -> int:
    """joblib counts the CPUs that affinity and a container's quota leave."""
    from joblib import cpu_count

    return min(cpu_count(), _job_allowance() or cpu_count())


def limit_libraries(threads: int | None) -> None:
    """For the command line. Polars and BLAS size their pools on import, so this has to come first."""
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"
    if threads or _job_allowance():  # Polars itself follows affinity and a container's quota
        os.environ["POLARS_MAX_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = str(threads or allowed_threads())
