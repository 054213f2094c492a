"""What the preprint prints, misprints included (Lemonte and Ferrari, arXiv:1004.5543).

Formulas are written in the plain notation of the module `notation`, so that the text which
a reader sees is the text which is checked. The article's daggers are left out.
"""

# Section 1.

ESTIMATORS = "hat = restricted; tilde = unrestricted"
DEFINITION = "ST = U2_step"

# Section 2. Cumulants are taken at the true parameter.

STOCHASTIC = "ST = -Y_gap_gap - third_gap_free_free/(2*sqrt(n)) - third_gap_held_held/(2*sqrt(n))"
EDGEWORTH = "f1 = f0*(1 + (skew_z_z_z - 3*skew_Kinv_z)/(6*sqrt(n)) - mixed_z_Dirac/sqrt(n))"
_FACTOR = "(1 - 2*t)**(-(p - q)/2)*exp(t*K221_e_e/(1 - 2*t))"
MGF = {
    "form": f"mgf = {_FACTOR}*(1 + (A1*d + A2*d**2 + A3*d**3)/sqrt(n))",
    "A1": "A1 = -(third_Kinv_s + 4*mixed_A_s + third_A_s + third_s_s_s)/4",
    "A2": "A2 = -(third_Kinv_s - third_A_s - 2*mixed_s_s_s)/4",
    "A3": "A3 = -third_s_s_s/12",
    "limit": "limit = (1 - 2*t)**(-(p - q)/2)*exp(2*t*lam/(1 - 2*t)); lam = K221_e_e/2",
    "null": "central = (1 - 2*t)**(-(p - q)/2)",
}
MOMENTS = {
    "mean": "mean = p - q + lam + 2*A1/sqrt(n)",
    "variance": "mu2 = 2*(p - q + 2*lam) + 8*(A1 + A2)/sqrt(n)",
    "third": "mu3 = 8*(p - q + 3*lam) + 6*(A1 + 2*A2 + A3)/sqrt(n)",
}

# Section 3. From here on, cumulants are taken at the null value.

THEOREM = {
    "mgf": f"shifted = {_FACTOR}"
    "*(1 + (a0 + a1/(1 - 2*t) + a2/(1 - 2*t)**2 + a3/(1 - 2*t)**3)/sqrt(n))",
    "a0": "a0 = -(a1 + a2 + a3)",
    "a1": "a1 = (third_Kinv_s - (4*mixed_A_s + 3*third_A_s) - 2*(third_s_s_s + 2*mixed_s_s_s)"
    " - 2*(third2_e_s_s + mixed2_e_s_s))/4",
    "a2": "a2 = -(third_Kinv_s - third_A_s - (third_s_s_s + 2*mixed_s_s_s))/4",
    "a3": "a3 = -third_s_s_s/12",
    "cdf": "cdf = G0 + (a0*G0 + a1*G2 + a2*G4 + a3*G6)/sqrt(n); f = p - q; lam = K221_e_e/2",
}
COROLLARY = {
    "limit": "lam = K_e_e/2; f = p",
    "a0": "a0 = third_e_e_e/6",
    "a1": "a1 = -(third_Kinv_e - 2*mixed_e_e_e)/4",
    "a2": "a2 = (third_Kinv_e - (third_e_e_e + 2*mixed_e_e_e))/4",
    "a3": "a3 = third_e_e_e/12",
}

# Section 4.

RIVALS = "cdfi = G0 + (ai0*G0 + ai1*G2 + ai2*G4 + ai3*G6)/sqrt(n)"

# Section 5.

SCALAR = {
    "limit": "lam = information*eps**2/2; f = 1",
    "a0": "a0 = k3*eps**3/6",
    "a1": "a1 = -(k3*kinv*eps - 2*k12*eps**3)/4",
    "a2": "a2 = (k3*kinv*eps - (k3 + 2*k12)*eps**3)/4",
    "a3": "a3 = k3*eps**3/12",
}
STATISTICS = {
    "loglik": "loglik = -n*(log(zeta(theta)) + alpha(theta)*dbar - vbar)",
    "slope": "slope = -n*dalpha(theta)*(beta(theta) + dbar)",
    "S1": "S1 = 2*n*(log(zeta(theta0)/zeta(hat)) + (alpha(theta0) - alpha(hat))*dbar)",
    "S2": "S2 = n*(hat - theta0)**2*dalpha(hat)*dbeta(hat)",
    "S3": "S3 = n*dalpha(theta0)*(beta(theta0) + dbar)**2/dbeta(theta0)",
    "S4": "S4 = n*(theta0 - hat)*dalpha(theta0)*(beta(theta0) + dbar)",
}
KAPPAS = {
    "information": "information = alpha1*beta1",
    "second": "k2 = -alpha1*beta1",
    "third": "k3 = -(2*alpha2*beta1 + alpha1*beta2)",
    "mixed": "k12 = alpha2*beta1",
    "skewness": "k111 = alpha1*beta2 - alpha2*beta1",
}
# The article chains these, as in a12 = a33 = -a40 = ...; here each has a line to itself.
_SUM, _GAP = "(2*alpha2*beta1 + alpha1*beta2)", "(alpha1*beta2 - alpha2*beta1)"
COEFFICIENTS = {
    "10": f"a10 = -{_SUM}*eps**3/6",
    "11": "a11 = alpha2*beta1*eps**3/2",
    "12": f"a12 = {_GAP}*eps**3/6",
    "13": "a13 = 0",
    "20": f"a20 = -{_SUM}*eps**3/6",
    "21": f"a21 = alpha2*beta1*eps**3/2 - {_SUM}*eps/(2*alpha1*beta1)",
    "22": f"a22 = -alpha2*beta1*eps**3/2 + {_SUM}*eps/(2*alpha1*beta1)",
    "23": f"a23 = {_SUM}*eps**3/6",
    "30": f"a30 = -{_SUM}*eps**3/6",
    "31": f"a31 = alpha2*beta1*eps**3/2 - {_GAP}*eps/(2*alpha1*beta1)",
    "32": f"a32 = {_GAP}*eps/(2*alpha1*beta1)",
    "33": f"a33 = {_GAP}*eps**3/6",
    "40": f"a40 = -{_GAP}*eps**3/6",
    "41": f"a41 = alpha2*beta1*eps**3/2 + {_SUM}*eps/(4*alpha1*beta1)",
    "42": f"a42 = alpha1*beta2*eps**3/4 - {_SUM}*eps/(4*alpha1*beta1)",
    "43": f"a43 = -{_SUM}*eps**3/12",
}
DIFFERENCE = (
    "Pii - Pij = ((aj0 - ai0)*G0 + (aj1 - ai1)*G2 + (aj2 - ai2)*G4 + (aj3 - ai3)*G6)/sqrt(n)"
)
CHI_SQUARED = "Gm - Gm2 = 2*gm2"

DENSITIES = {
    "normal-variance": "alpha = 1/(2*theta); zeta = theta**(1/2); d = (x - mu)**2; "
    "v = -log(2*pi)/2",
    "normal-mean": "alpha = -mu/theta; zeta = exp(mu**2/(2*theta)); d = x; "
    "v = -(x**2 + log(2*pi*theta))/2",
    "inverse-normal-shape": "alpha = theta; zeta = theta**(-1/2); d = (x - mu)**2/(2*mu**2*x); "
    "v = -log(2*pi*x**3)/2",
    "inverse-normal-mean": "alpha = theta/(2*mu**2); zeta = exp(-theta/mu); d = x; "
    "v = -(theta/(2*x) - log(theta/(2*pi*x**3)))/2",
    "gamma": "alpha = theta; zeta = theta**(-k); d = x; v = (k - 1)*log(x) - log(Gamma(k))",
    "truncated-extreme-value": "alpha = 1/theta; zeta = theta; d = exp(x) - 1; v = x",
    "pareto": "alpha = 1 + theta; zeta = 1/(theta*k**theta); d = log(x); v = 0",
    "laplace": "alpha = 1/theta; zeta = 2*theta; d = Abs(x - k); v = 0",
    "power": "alpha = 1 - theta; zeta = phi**theta/theta; d = log(x); v = 0",
}
# The article states one support for the two normal cases, and one for the two inverse normal ones.
SHARED_SUPPORTS = {
    "normal": ("normal-variance", "normal-mean"),
    "inverse-normal": ("inverse-normal-shape", "inverse-normal-mean"),
}
SUPPORTS = {
    "normal-variance": "-oo < x < oo",
    "normal-mean": "-oo < x < oo",
    "inverse-normal-shape": "x > 0",
    "inverse-normal-mean": "x > 0",
    "gamma": "x > 0",
    "truncated-extreme-value": "x > 0",
    "pareto": "x > k",
    "laplace": "x > 0",
    "power": "x > phi",
}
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
