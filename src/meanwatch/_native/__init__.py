"""Kernels that load without numba, which takes longer to start than most scans take to run.

numba compiles a kernel once. Its machine code is kept on disk, and later runs load that with llvmlite alone.
"""

from meanwatch._native._disk import cached
from meanwatch._native._kernel import Interpreted, Kernel, allocating_kernel

__all__ = ["Interpreted", "Kernel", "allocating_kernel", "cached"]
