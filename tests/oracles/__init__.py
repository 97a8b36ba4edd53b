"""Random models, and their truth by Z3 and the Parma Polyhedra Library."""

import os

MODELS = int(os.environ.get("HYBRID_CAMPAIGN", "25"))
FIRST_SEED = int(os.environ.get("HYBRID_SEED", "0"))
SEEDS = range(FIRST_SEED, FIRST_SEED + MODELS)
