"""For each of statsmodels' other classes, the arrays that make one of our likelihoods.

Each function is given a copy of the user's model, which it may change.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from localpower import arguments
from localpower.arguments import Array
from localpower.models.hypotheses import Terms
from localpower.models.likelihoods import categories, counts, hazards, mixed
from localpower.models.likelihoods.cholesky import Group
from localpower.models.likelihoods.objective import LogLikelihood
from localpower.readers.reading import ModelMatrix, offset_of

LEVELS = np.array([0.1, 0.5, 0.8])  # a link is known by its values at these probabilities


@dataclass(frozen=True)
class Draft:
    """What is taken from a model, before it is checked."""

    likelihood: LogLikelihood
    layout: Sequence[ModelMatrix | str]  # the designs and other parameters, in statsmodels' order
    traits: Mapping[str, Any]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    aliases: Terms = field(default_factory=dict)
    n: int | None = None  # by default, the length of the response
    loglike: Callable[[Array], float] | None = None  # if the model's own takes other parameters

    @property
    def names(self) -> list[str]:
        groups = ([part] if isinstance(part, str) else part.names for part in self.layout)
        return [name for group in groups for name in group]


def count(model: Any) -> Draft:
    """The negative binomial and generalised Poisson regressions, and the truncated ones."""
    main, told = getattr(model, "model_main", model), []
    if hasattr(model, "exposure") and main is not model:
        if not np.allclose(model.exposure, main.exposure):
            told.append(
                "statsmodels takes the logarithm of a truncated model's exposure twice, so its "
                "estimates differ from these. With offset=np.log(exposure) they agree."
            )
        model.offset = main.offset = offset_of(model)
        del model.exposure, main.exposure
    (law, extra), X, limit = _law(main), _matrix(model), getattr(model, "trunc", -1)
    likelihood = counts.counts(law, model.endog, X.reduced.matrix, offset_of(model), limit)
    traits = {"law": law, "truncation": limit, "offset or exposure": offset_of(model)}
    return Draft(likelihood, [X, *extra], traits, warnings=told)


def inflated(model: Any) -> Draft:
    (law, extra), zeros, offset = _law(model.model_main), model.model_infl, offset_of(model)
    Z = _matrix(zeros, prefix="inflate_")
    X = ModelMatrix.of(model.exog_names[model.k_inflate :], model.exog, model.data)
    probit = model.inflation == "probit"
    likelihood = counts.inflated(
        law, model.endog, X.reduced.matrix, offset, Z.reduced.matrix, probit
    )
    traits = {"law": law, "link": model.inflation, "offset or exposure": offset}
    return Draft(likelihood, [Z, X, *extra], traits)


def hurdle(model: Any) -> Draft:
    """Its fit replaces the user's names with x1, x2 and so on. Those serve too, if none clashes."""
    (zero, zero_extra), (law, extra) = _law(model.model1.model_main), _law(model.model2.model_main)
    k, labels = model.exog.shape[1], model.exog_names
    generic = model.model1.exog_names[:k] if len(labels) > k else []
    if generic:
        labels = model.data._get_names(model.data.orig_exog) or generic
    whole = ModelMatrix.of(labels, model.exog, model.data)
    Z, X = replace(whole, prefix="zm_"), replace(whole, matrix=whole.matrix[model.endog > 0])
    renamed = {old: new for old, new in zip(generic, whole.labels, strict=False) if old != new}
    aliases = {zm + old: [zm + new] for old, new in renamed.items() for zm in ("", "zm_")}
    return Draft(
        counts.hurdle(zero, law, model.endog, Z.reduced.matrix, X.reduced.matrix),
        [Z, *(f"zm_{name}" for name in zero_extra), X, *extra],
        {"law": [zero, law]},
        ["Names and terms that begin with zm_ belong to the zeros, and the rest to the counts."],
        aliases={} if set(renamed) & set(whole.labels) else aliases,
    )


def multinomial(model: Any) -> Draft:
    """The names are those that its wald_test reads."""
    levels = dict.fromkeys(level for level, _ in model.data.cov_names)
    X = _matrix(model, equations=[f"y{level}_" for level in levels])
    Y = arguments.finite("the response", model.wendog + 0.0)
    arguments.require("the response", Y, Y >= 0, "0 or more")
    totals = (
        "The rows of the response do not sum to 1, as MNLogit.fit assumes, so its estimates do not "
        "maximise its loglike. These tests do: they take each row as counts."
    )
    told = [] if np.allclose(Y.sum(axis=1), 1) else [totals]
    return Draft(categories.multinomial(Y, X.reduced.matrix), [X], {"response": Y}, warnings=told)


def ordered(model: Any) -> Draft:
    n, names, offset = len(model.endog), model.exog_names, offset_of(model)
    exog = np.zeros((n, 0)) if model.exog is None else model.exog
    X = ModelMatrix.of(names, exog, model.data, strata=np.zeros(n))
    return Draft(
        categories.Ordered(model.distr, model.endog, model.k_levels, X.reduced.matrix, offset),
        [X, *names[len(X.labels) :]],
        {"link": model.distr.ppf(LEVELS), "offset or exposure": offset},
        ["As in statsmodels, each threshold after the first is the log of its increment."],
    )


def beta(model: Any) -> Draft:
    X, given = _matrix(model), model.exog_precision
    labels = model.exog_names[len(X.labels) :]
    Z = ModelMatrix.of([label.removeprefix("precision-") for label in labels], given)
    Z = replace(Z, prefix="" if labels == ["precision"] else "precision-")
    links = model.link, model.link_precision
    likelihood = categories.beta(
        model.endog, X.reduced.matrix, links[0], Z.reduced.matrix, links[1]
    )
    return Draft(likelihood, [X, Z], {"link": [link(LEVELS) for link in links]})


def conditional(model: Any) -> Draft:
    """Of the groups that statsmodels keeps, which are those with both responses."""
    if not model.nobs:
        raise ValueError("some group must have both a 0 and a 1 as responses, got none")
    y = np.concatenate([np.asarray(each) for each in model._endog_grp])
    group = _index(model._exog_grp)
    X = ModelMatrix.of(model.exog_names, np.vstack(model._exog_grp), model.data, strata=group)
    offset = np.concatenate(getattr(model, "_offset_grp", [np.zeros(len(y))]))
    return Draft(
        hazards.MatchedSets(y, X.reduced.matrix, group, offset),
        [X],
        {"groups": group, "offset or exposure": offset},
        ["The likelihood is conditional on each group's total; n omits groups all 0 or 1."],
        n=model.nobs,
    )


def proportional_hazards(model: Any) -> Draft:
    """Of the rows that statsmodels keeps, which are at risk at some failure."""
    data = model.surv
    if not np.isin(model.status, [0, 1]).all() or not data.nstrat:
        raise ValueError("status must be 1 for a failure and 0 for censoring, and 1 at least once")
    time, status, entry = map(np.concatenate, (data.time_s, data.status_s, data.entry_s))
    stratum, offset = _index(data.time_s), np.concatenate(data.offset_s or [np.zeros(len(time))])
    X = ModelMatrix.of(model.exog_names, np.vstack(data.exog_s), model.data, strata=stratum)
    told = []
    starts = zip(data.entry_s, data.time_s, data.ufailt, strict=True)
    if any(np.isin(start[(start > 0) & (start < stop)], at).any() for start, stop, at in starts):
        told.append(
            "Some rows enter at the time of a failure, and statsmodels has them at risk of it. If "
            "they are (start, stop] rows that meet, a person is counted twice there. To have R's "
            f"coxph instead, give entry + {np.diff(np.union1d(entry, time)).min() / 2:.2g}."
        )
    efron = model.ties == "efron"
    traits = {"status": model.status, "ties": model.ties, "strata": data.stratum_rows}
    return Draft(
        hazards.ProportionalHazards(entry, time, status, X.reduced.matrix, stratum, offset, efron),
        [X],
        traits | {"entry times": entry, "offset or exposure": offset},
        [f"The likelihood is Cox's partial one, with {model.ties.title()}'s rule for ties."],
        told,
    )


def mixed_effects(model: Any) -> Draft:
    """Its own loglike takes covariances relative to the scale, and profiles the scale out."""
    from statsmodels.regression.mixed_linear_model import MixedLMParams

    X, k, n = _matrix(model), model.k_re, len(model.endog)
    effects = [str(name).removesuffix(" Var") for name in model.data.exog_re_names][:k]
    variances = [f"{name} Var" for name in [*effects, *model.exog_vc.names]]
    correlations = [f"{effects[j]} x {effects[i]} Corr" for i in range(k) for j in range(i)]
    notes = ["The likelihood is the full one (ML, not REML), with variances in the data's units."]
    if k > 2:
        notes.append("Each correlation is the partial one, given the effects before both.")
    groups = [_group(model, number) for number in range(model.n_groups)]
    likelihood = mixed.Mixed(X.reduced.matrix, model.endog, groups, k)
    model.reml, model.cov_pen, model.fe_pen = False, None, None

    def loglike(theta: Array) -> float:
        (beta, rest), scale = np.split(theta, [model.k_fe]), theta[-1]
        covariance = likelihood.covariance(np.append(beta[X.kept], rest)) / scale
        components = rest[k : len(variances)] / scale
        params = MixedLMParams.from_components(beta, covariance, vcomp=components)
        ratio = model.get_scale(beta, covariance, components) / scale
        return model.loglike(params, profile_fe=False) + n * (np.log(ratio) - ratio) / 2

    rows, designs, owners = map(list, zip(*groups, strict=True))
    traits = {"groups": rows, "random effects": [k, designs, owners]}
    layout: list[ModelMatrix | str] = [X, *variances, *correlations, "scale"]
    return Draft(likelihood, layout, traits, notes, loglike=loglike)


def _group(model: Any, number: int) -> Group:
    parts = [model.exog_re_li[number][:, [j]] for j in range(model.k_re)]
    parts += [matrices[number] for matrices in model.exog_vc.mats]
    Z = np.hstack([part.toarray() if sparse.issparse(part) else part for part in parts])
    rows = np.array(model.row_indices[model.group_labels[number]])
    return Group(rows, Z, _index([part.T for part in parts]))


def _matrix(model: Any, **rest: Any) -> ModelMatrix:
    return ModelMatrix.of(model.exog_names, model.exog, model.data, **rest)


def _law(main: Any) -> tuple[counts.CountLaw, list[str]]:
    """The law of a plain count model, and the name of any parameter that it adds."""
    main._transparams = False  # so that its loglike takes alpha, and not the logarithm
    match type(main).__name__, getattr(main, "loglike_method", ""):
        case "Poisson", _:
            return counts.CountLaw("poisson"), []
        case _, "geometric":
            return counts.CountLaw("geometric"), []
        case "GeneralizedPoisson", _:
            return counts.CountLaw("generalised poisson", main.parameterization + 1), ["alpha"]
        case _, method:
            power = {"nb1": 1, "nb2": 2}.get(method) or main.parameterization
    return counts.CountLaw("negative binomial", power), ["alpha"]


def _index(groups: list[Array]) -> Array:
    """For each row of the groups in turn, the number of its group."""
    return np.repeat(np.arange(len(groups)), [group.shape[0] for group in groups])
