"""What the preprint prints, misprints included (Lemonte and Ferrari, arXiv:1004.5543)."""

# From the most to the least powerful test when the parameter exceeds its null value; ties grouped.
ORDERINGS: dict[str, tuple[tuple[str, ...], ...]] = {
    "normal-variance": (("gradient",), ("score",), ("lr",), ("wald",)),
    "normal-mean": (("lr", "wald", "score", "gradient"),),
    "inverse-normal-shape": (("lr",), ("gradient",), ("wald", "score")),
    "inverse-normal-mean": (("gradient",), ("score",), ("lr",), ("wald",)),
    "gamma": (("gradient",), ("lr",), ("wald", "score")),
    "truncated-extreme-value": (("gradient",), ("score",), ("lr",), ("wald",)),
    "pareto": (("gradient",), ("lr",), ("wald", "score")),
    "laplace": (("gradient",), ("score",), ("lr",), ("wald",)),
    "power": (("gradient",), ("lr",), ("wald", "score")),
}
