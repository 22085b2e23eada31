"""Pick the device that the kernels run on."""

from typing import Any

import jax

from sweep.errors import InputError, unknown

DEVICES = ("auto", "cpu", "gpu")


def check_device_name(name: str) -> None:
    if name not in DEVICES:
        raise InputError(unknown("device", name, DEVICES))


def find_device(name: str) -> Any:
    """`auto` is JAX's own choice: a GPU where there is one."""
    check_device_name(name)
    try:
        return jax.local_devices(backend=None if name == "auto" else name)[0]
    except RuntimeError as error:
        raise InputError(
            f"JAX finds no {name.upper()} device here ({str(error).splitlines()[0]}). For an "
            "NVIDIA GPU, install the 'cuda12' or 'cuda13' extra; or choose the device 'cpu'."
        ) from None
