# %% [markdown]
# # The catalogue
#
# How many families there are.
#
# <a id="count"></a>

# %% tags=["parameters"]
seed = 7

# %%
from pathlib import Path

import pandas as pd
from matplotlib import pyplot

from localpower.replication import report

texts = [file.read_text() for file in Path("src/localpower/families").glob("*.toml")]
report.table(pd.DataFrame({"$|x|$, in %": ["$\\theta$ & θ"], "count": [len(texts)]}), "count")
report.number("tiny_error", -1.2e-05, ".1e")
pyplot.rcParams["pdf.fonttype"] = 42
figure, axes = pyplot.subplots(figsize=(3, 2))
axes.plot([0, 1], [0, 2])
report.figure(figure, "line", alt='A "straight" line')
