import os

from jaxtyping import install_import_hook

# Set before JAX starts, and inherited by every process that a test starts.
os.environ["JAX_NUMPY_RANK_PROMOTION"] = "raise"

# The kernels' shape annotations are checked whenever they are traced.
install_import_hook(
    "kernels", "beartype.beartype(conf=beartype.BeartypeConf(is_pep484_tower=True))"
)
