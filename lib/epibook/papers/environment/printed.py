"""The environment paper's formulas and numbers as printed, slips included.

They are here to be checked. Numbers are text, so that their digits are kept; a decimal comma is
written as a point. Read the formulas with `epibook.notation`. Our text of the paper was extracted
by machine, so a wrong symbol may be the extraction's.
"""

from epibook.papers.transcription import rows

ABBREVIATIONS = {
    "k1": "kappa + mu",
    "k2": "gamma1 + mu",
    "k3": "gamma2 + alpha1 + mu",
    "k4": "theta + delta1 + mu",
    "k5": "delta2 + alpha2 + mu",
    "m": "m1 + m2",
    "N": "S + E + A + I + Q + H + R",
    "S0": "Lambda/mu",
    # The paper's λ.
    "force": "beta*(eta1*A + I + eta2*H) + beta1*B",
    # Equation (16).
    "R0A": "beta*eta1*Lambda*kappa*(1-p)/(mu*k1*k2)",
    "R0I": "beta*Lambda*kappa*p/(mu*k1*k3)",
    "R0H": """beta*eta2*Lambda*kappa*(gamma1*k3*theta*(1-p) + gamma2*k2*k4*p)
        /(mu*k1*k2*k3*k4*k5)""",
    "R0B": "beta1*Lambda*kappa*(k3*m1*(1-p) + k2*m2*p)/(mu*k1*k2*k3*sigma)",
    "R0": "R0A + R0I + R0H + R0B",
}

#: System (29). With the controls at zero it is system (1).
SYSTEM = [
    "Lambda - (1-u1)*force*S - mu*S",
    "(1-u1)*force*S - (kappa + mu)*E",
    "(1-p)*kappa*E - (gamma1 + mu)*A",
    "p*kappa*E - (gamma2 + alpha1 + mu)*I",
    "gamma1*A - (theta + delta1 + mu)*Q",
    "gamma2*I + theta*Q - (delta2 + u2 + alpha2 + mu)*H",
    "delta1*Q + (delta2 + u2)*H - mu*R",
    "m1*A + m2*I - (sigma + u3)*B",
]
TOTALS = ["Lambda - mu*N - alpha1*I - alpha2*H", "m1*A + m2*I - sigma*B"]
#: The edges of the region Ω, which Lemma 1 also gives as the upper limits of N and B.
CEILINGS = {"N": "Lambda/mu", "B": "Lambda*m/(mu*sigma)"}

_LINEAR = [
    "(1-p)*kappa*E - k2*A",
    "p*kappa*E - k3*I",
    "gamma1*A - k4*Q",
    "gamma2*I + theta*Q - k5*H",
]
_RECOVERED, _VIRUS = "delta1*Q + delta2*H - mu*R", "m1*A + m2*I - sigma*B"
#: System (9).
AT_REST = [
    "Lambda - (beta*(eta1*A + I + eta2*H) + beta*B)*S - mu*S",
    "(beta*(eta1*A + I + eta2*H) + beta*B)*S - k1*E",
    *_LINEAR,
    _RECOVERED,
    _VIRUS,
]
#: Equations (10) and (19). Our text never defines b, c and d.
IN_TERMS_OF_E = {
    "A": "(1-p)*kappa*E/k2",
    "I": "p*kappa*E/k3",
    "Q": "gamma1*(1-p)*kappa*E/(k2*k4)",
    "H": "(b*d*gamma2*p*kappa + c*gamma1*(1-p)*kappa)*E/(k2*k3*k4*k5)",
    "R": """delta1*gamma1*(1-p)*kappa*E/(mu*b*d)
        + delta2*(k2*k4*gamma2*p*kappa + c*gamma1*(1-p)*kappa)*E/(mu*k2*k3*k4*k5)""",
    "B": "(k3*m1*p*kappa + k2*m2*(1-p)*kappa)*E/(k2*k3*sigma)",
}
#: The left side of equation (11).
BALANCE = """((beta*kappa*(eta1*k3*k4*k5*(1-p) + eta2*gamma1*k3*theta*(1-p) + eta2*gamma2*k3*k4*p
    + k2*k4*k5*p)/(k2*k3*k4*k5) - beta1*kappa*(k3*m1*(1-p) + k2*m2*p)/(k2*k3*sigma))*S - k1)*E"""
DISEASE_FREE = ["S0", *["0"] * 7]
ENDEMIC = {"S": "Lambda/(mu*R0)", "E": "Lambda/k1*(R0-1)/R0"}

NEW_INFECTIONS = ["force*S", *["0"] * 5]
TRANSITIONS = ["k1*E", *(f"-({row})" for row in [*_LINEAR, _VIRUS])]
F = rows("0, beta*m1*S0, beta*S0, 0, beta*eta2*S0, beta*S0", *["0, 0, 0, 0, 0, 0"] * 5)
V = rows(
    "k1, 0, 0, 0, 0, 0",
    "-(1-p)*kappa, k2, 0, 0, 0, 0",
    "-p*kappa, 0, k3, -theta, 0, 0",
    "0, -gamma1, 0, k4, 0, 0",
    "0, 0, -gamma2, -theta, k5, 0",
    "0, -m1, -m2, 0, 0, sigma",
)
R0_TABLE_2 = "1.433105"
ENDEMIC_TABLE_2 = {
    "S": "5.131228e6",
    "E": "1466.7",
    "A": "797.5",
    "I": "95.3",
    "Q": "1651.1",
    "H": "104.5",
    "R": "8.9562e6",
    "B": "327.4",
}

#: The proof of Theorem 1, equations (21) to (24).
UNINFECTED = ["Lambda - force*S - mu*S", _RECOVERED]
INFECTED = ["(beta*(eta1*E + I + eta2*H) + beta1*B)*S - k1*E", *_LINEAR, _VIRUS]
WITHOUT_INFECTION = ["Lambda - mu*S", "-mu*R"]
LINEARISED = rows(
    "-k1, beta*eta1*S0, beta*S0, 0, beta*eta2*S0, beta1*S0",
    "(1-p)*kappa, -k2, 0, 0, 0, 0",
    "p*kappa, 0, -k3, 0, 0, 0",
    "0, gamma1, 0, -k4, 0, 0",
    "0, 0, gamma2, theta, -k5, 0",
    "0, m1, m2, 0, 0, -sigma",
)
SHORTFALL = ["(S0 - S)*force", *["0"] * 5]

#: The proof of Theorem 2, equations (25) and (26).
_EXCESS = " + ".join(f"({name} - {name}_star)" for name in "SEAIQHR")
LYAPUNOV = f"({_EXCESS})**2/2 + (B - B_star)**2/2"
LYAPUNOV_SLOPE = f"({_EXCESS})*({TOTALS[0]}) + (B - B_star)*({TOTALS[1]})"
#: The bound on that slope in (27).
LYAPUNOV_BOUND = "-mu*(N - S0)**2 - sigma*(B - m*S0/sigma)**2"

#: The first of the two tables numbered III.
INDICES = {
    "mu": "-1.0003",
    "Lambda": "+1.0000",
    "beta": "+0.9218",
    "gamma1": "-0.7166",
    "eta1": "+0.7058",
    "p": "+0.1954",
    "gamma2": "-0.1870",
    "eta2": "+0.0825",
    "delta2": "-0.0799",
    "sigma": "+0.0782",
    "beta1": "+0.0782",
    "m2": "+0.0673",
    "theta": "+0.0593",
    "delta1": "-0.0593",
    "alpha1": "-0.0137",
    "m1": "+0.0109",
    "alpha2": "-0.0025",
    "kappa": "+0.0002",
}
#: The percentage change in R0 for ten percent in a parameter.
TEN_PERCENT = {"beta": "9.218", "gamma1": "7.166"}

#: The costate of S is written lS, and so on.
RUNNING_COST = "b1*A + b2*I + b3*H + b4*B + (c1*u1**2 + c2*u2**2 + c3*u3**2)/2"
COSTATES = {
    "S": "(lS - lE)*(1-u1)*force + lS*mu",
    "E": "(lE - lA)*kappa + (lA - lI)*p*kappa + lE*mu",
    "A": "-b1 + (lS - lE)*(1-u1)*beta*eta1*S + (lA - lQ)*gamma1 + lA*mu - lB*m1",
    "I": "-b2 + (lS - lE)*(1-u1)*beta*S + (lI - lH)*gamma2 + lI*(alpha1 + mu) - lB*m2",
    "Q": "(lQ - lH)*theta + (lQ - lR)*delta1 + lQ*mu",
    "H": "-b3 + (lS - lE)*(1-u1)*beta*eta2*S + (lH - lR)*(delta2 + u2) + lH*(alpha2 + mu)",
    "R": "lR*mu",
    "B": "-b4 + (lS - lE)*(1-u1)*beta1*S + lB*(sigma + u3)",
}
#: Equations (38).
GRADIENTS = {"u1": "c1*u1 + (lS - lE)*force", "u2": "c2*u2 + (lH - lR)*H", "u3": "c3*u3 - lB*B"}
#: Equations (39), which (36) and (40) confine to [0, 1].
STATIONARY = {"u1": "(lE - lS)*force*S/c1", "u2": "(lH - lR)*H/c2", "u3": "lB*B/c3"}
#: Days, by (strategy, control).
AT_MAXIMUM_UNTIL = {
    ("A", "u1"): "61",
    ("B", "u1"): "61",
    ("B", "u3"): "3",
    ("D", "u1"): "61",
    ("D", "u3"): "3.3",
}
FIRST_U2 = {"A": "0.16", "D": "0.15"}

#: The second table numbered III: illness averted, virus averted, cost of effort and objective.
OUTCOMES = {
    "TA": {"A": "8.764e7", "B": "8.764e7", "C": "1.072e7", "D": "8.764e7"},
    "TV": {"A": "1.856e7", "B": "1.856e7", "C": "1.409e7", "D": "1.856e7"},
    "TC": {"A": "635.1245", "B": "747.7781", "C": "4199.400", "D": "752.1264"},
    "J": {"A": "1413", "B": "1231", "C": "8.138e7", "D": "1231"},
}
#: Table V heads its column of these "ICER".
ACER = {
    "Table IV": {"A": "7.25e-6", "B": "8.53e-6", "C": "3.92e-7", "D": "8.53e-6"},
    "Table V": {"A": "7.25e-6", "B": "8.53e-6", "D": "8.58e-6"},
}
#: By (place, strategy, the one it is compared with).
ICER = {
    ("Table IV", "C", "no control"): "3.92e+4",
    ("Table IV", "A", "C"): "-4.63e-5",
    ("Table V", "A", "no control"): "7.247e-6",
}
