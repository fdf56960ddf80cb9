"""How many threads a run may use."""

import os

# Set by SLURM, PBS, LSF and Grid Engine.
_JOB_ALLOWANCES = ("SLURM_CPUS_PER_TASK", "NCPUS", "LSB_DJOB_NUMPROC", "NSLOTS")


def allowed_threads() -> int:
    """joblib counts the CPUs that affinity and a container's quota leave."""
    from joblib import cpu_count

    allowances = [int(text) for name in _JOB_ALLOWANCES if (text := os.environ.get(name, "")).isdigit()]
    return max(min([cpu_count(), *allowances]), 1)


def limit_libraries(threads: int | None) -> None:
    """For the command line. Polars and BLAS size their pools on import, so this has to come first."""
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"
    os.environ["POLARS_MAX_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = str(threads or allowed_threads())
