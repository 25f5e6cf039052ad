"""emsplan compile."""

from emsplan.commands.terminal import progress_bar
from emsplan.warmup import compile_kernels


def compile_ahead() -> None:
    """Compile the numerical code now, so that the first job need not wait for it."""
    with progress_bar() as progress:
        compile_kernels(progress=progress)
    print("Compiled. Run this again after an upgrade.")
