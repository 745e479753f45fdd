"""Log-space helpers, special functions, derivatives, roots and quadrature."""

import jax

jax.config.update("jax_enable_x64", True)
