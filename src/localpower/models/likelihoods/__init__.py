"""Any likelihood: a Python function, or a statsmodels model that is no GLM."""
