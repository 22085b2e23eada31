"""Find the devices that the kernels run on."""

from typing import Any

import jax

from sweep.errors import InputError, unknown

DEVICES = ("auto", "cpu", "gpu")


def check_device_name(name: str) -> None:
    if name not in DEVICES:
        raise InputError(unknown("device", name, DEVICES))


def find_devices(name: str) -> list[Any]:
    """`auto` is JAX's own choice: the GPUs, if there are any."""
    check_device_name(name)
    try:
        return list(jax.local_devices(backend=None if name == "auto" else name))
    except RuntimeError as error:
        raise InputError(
            f"JAX finds no {name.upper()} device here ({str(error).splitlines()[0]}). For an "
            "NVIDIA GPU, install the 'cuda12' or 'cuda13' extra; or choose the device 'cpu'."
        ) from None


def is_cpu(name: str) -> bool:
    return bool(find_devices(name)[0].platform == "cpu")
