# %% [markdown]
# # A model

# %% tags=["parameters"]
family = "cauchy"
null = None
replications = 1000
seed = 1

# %%
replications + seed
