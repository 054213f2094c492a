# %% [markdown]
# # A family
#
# One family's constant, for the [catalogue](catalogue.ipynb#count).

# %% tags=["parameters"]
family = "gamma"
known = {}
null = None
sizes = [20, 80]
level = 0.05

# %%
import tomllib
from pathlib import Path

from localpower.replication import report

file = Path(family if family.endswith(".toml") else f"src/localpower/families/{family}.toml")
constants = tomllib.loads(file.read_text()) | known
report.say(f"Here $k$ is {report.number('k', constants['k'], tolerance=0.01)}, for {sizes}.")
