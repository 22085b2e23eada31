"""Compile every kernel for an NVIDIA A100, with no GPU: `python -m benchmarks.a100`.

Needs `pip install jax-cuda12-plugin jax-cuda12-pjrt nvidia-cuda-nvcc-cu12`. Nothing runs, so this
shows that the kernels compile and how much memory they take, and says nothing of their speed.
"""

import os

os.environ |= {"JAX_PLATFORMS": "cpu", "JAX_SKIP_CUDA_CONSTRAINTS_CHECK": "1"}

import time

import jax
import jax.numpy as jnp
from jax.experimental.topologies import get_topology_desc

from benchmarks.every_kernel import every_kernel
from benchmarks.timing import print_row, print_table

POINTS = 4096
A100 = {
    "threads_per_block_limit": 1024,
    "threads_per_warp": 32,
    "shared_memory_per_block": 48 * 1024,
    "shared_memory_per_block_optin": 163 * 1024,
    "shared_memory_per_core": 164 * 1024,
    "threads_per_core_limit": 2048,
    "core_count": 108,
    "fpus_per_core": 64,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "memory_bandwidth": 2039 * 10**9,
    "l2_cache_size": 40 * 2**20,
    "clock_rate_ghz": 1.41,
    "device_memory_size": 79_050_250_240,
    "registers_per_core_limit": 2**16,
    "registers_per_block_limit": 2**16,
    "cuda_compute_capability": "{major: 8 minor: 0}",
}


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    jax.devices()
    device_info = " ".join(f"{name}: {value}" for name, value in A100.items())
    target = (
        f'gpu_device_info {{{device_info}}} platform_name: "CUDA" '
        'dnn_version_info {major: 9 minor: 8} device_description_str: "A100"'
    )
    (device,) = get_topology_desc("a100", "cuda", target_config=target, topology="1x1x1").devices
    sharding = jax.sharding.SingleDeviceSharding(device)
    print_table(["Kernel", "Bytes a point", "Allowed for", "Compile, s"])
    for name, (kernel, factors) in every_kernel().items():
        began = time.perf_counter()
        given = jax.ShapeDtypeStruct((factors, POINTS), jnp.float64, sharding=sharding)
        memory = jax.jit(kernel.solve).lower(given).compile().memory_analysis()
        used = (
            memory.temp_size_in_bytes + memory.argument_size_in_bytes + memory.output_size_in_bytes
        )
        took = time.perf_counter() - began
        print_row([name, f"{used // POINTS:,}", f"{kernel.scratch_bytes:,}", f"{took:.1f}"])


if __name__ == "__main__":
    main()
