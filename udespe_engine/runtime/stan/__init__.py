"""Runs a Stan file, and returns its draws with their diagnostics.

`posterior` is the way in: it asks a runner for draws, and tries again with stricter settings until they have converged.
`runner` is the interface that every runner meets, and `selection` chooses between two of them:

- `cmdstan` runs compiled Stan. `processes` starts and stops its executables, and `workspace` holds their files.
- `embedded` interprets the same files with stanli, so it needs no compiler.

`brief` is the embedded runner cut short, for work that takes many fits.
"""
