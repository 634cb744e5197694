"""The comorbidity paper's formulas and numbers as printed, slips included.

They are here to be checked, and nothing is computed from them. Numbers are text, so that their
digits are kept. Read the formulas with `epibook.notation`.

Our text of the paper was extracted by machine. Plain damage from that is repaired here: a fifth
zero in the disease-free state, a doubled minus sign in the second eigenvalue, a second copy of the
sixth, and stray subscripts in the derivative of the Lyapunov function.
"""

from epibook.papers.transcription import rows

ABBREVIATIONS = {
    "k1": "p1*nu + mu",
    "k2": "alpha + mu",
    "k3": "d1 + delta + mu",
    "k4": "gamma + mu",
    "k5": "d2 + eta + mu",
    # The paper also calls this beta*, and evaluates it at the endemic state.
    "k6": "beta*(I_h + I_c)/N",
    "k": "beta*Lambda/(mu*N)",
    "A": """4*k*p*(d1 + delta - alpha) + (alpha - d1)**2 + 2*alpha*(k - delta)
        + d1*(d1 + 2*delta - 2*k) + (delta - k)**2""",
    # The paper says only that q is a constant times beta. Its first relation needs that to be 1.
    "q": "beta",
}

SYSTEM = [
    "Lambda - beta*S*(I_h + I_c)/N - (p1*nu + mu)*S",
    "p*beta*S*(I_h + I_c)/N - (alpha + mu)*I_h",
    "(1-p)*beta*S*(I_h + I_c)/N - (d1 + delta + mu)*I_c",
    "alpha*I_h - (gamma + mu)*Q_h",
    "delta*I_c - (d2 + eta + mu)*Q_H",
    "p1*nu*S + gamma*Q_h + eta*Q_H - mu*R",
]

#: Lemma 1: the lower bound on dS/dt. Lemma 2: the slope of the total, which it calls N.
LEAST_SLOPE = "-(beta*(I_h + I_c)/N + nu + mu)*S"
TOTAL = "Lambda - d1*I_c - d2*Q_H - mu*(S + I_h + I_c + Q_h + Q_H + R)"

#: Equation 2.
DISEASE_FREE = {
    "S": "Lambda/mu",
    "I_h": "0",
    "I_c": "0",
    "Q_h": "0",
    "Q_H": "0",
    "R": "nu*Lambda/(mu*(nu + mu))",
}
_LOWER_ROWS = (
    "0, alpha, 0, -gamma - mu, 0, 0",
    "0, 0, delta, 0, -d2 - eta - mu, 0",
    "p1*nu, 0, 0, gamma, eta, -mu",
)
JACOBIAN_DISEASE_FREE = rows(
    "-p1*nu - mu, -k, -k, 0, 0, 0",
    "0, p*k - alpha - mu, p*k, 0, 0, 0",
    "0, (1-p)*k, (1-p)*k - d1 - delta - mu, 0, 0, 0",
    *_LOWER_ROWS,
)
SIMPLE_EIGENVALUES = ["-mu", "-p1*nu - mu", "-d2 - eta - mu", "-gamma - mu"]
#: The fifth and sixth eigenvalues are this, less and plus half the square root of A.
EIGENVALUE_CENTRE = "-(alpha + d1 + delta - 2*mu)/2 + k/2"

#: Section 3.2, in the order S, I_h, I_c.
J_G = rows(
    "beta*(I_h + I_c)/N, -beta*S/N, -beta*S/N",
    "p*beta*(I_h + I_c)/N, p*beta*S/N, p*beta*S/N",
    "(1-p)*(I_h + I_c)/N, (1-p)*beta*S/N, (1-p)*beta*S/N",
)
G_F = rows("0, -k, -k", "0, p*k, p*k", "0, (1-p)*k, (1-p)*k")
G_V = rows("p1*nu + mu, 0, 0", "0, alpha + mu, 0", "0, 0, d1 + delta + mu")
#: Equation 4.
R0 = "beta*Lambda*(p*(d1 + delta - alpha) + alpha + mu)/(mu*N*(alpha + mu)*(d1 + delta + mu))"

#: Section 3.3. The last is in terms of the others, and has r in our text where nu is meant.
ENDEMIC = {
    "S": "k2*k3*N/(beta*(p*(k3 - k2) + k2))",
    "I_h": """(p*beta*Lambda*(k2 - k3) + k2*(k1*k3*N - beta*Lambda))
        / (beta*k2*(p*(k2 - k3) - k2))""",
    "I_c": """(1-p)*(p*beta*Lambda*(k2 - k3) + k2*(k1*k3*N - beta*Lambda))
        / (p*beta*k3*(p*(k2 - k3) - k2))""",
    "Q_h": """(p*alpha*beta*Lambda*(k2 - k3) + k2*(k1*k3*N - beta*Lambda))
        / (beta*k2*k4*(p*(k2 - k3) - k2))""",
    "Q_H": """(1-p)*delta*(p*beta*Lambda*(k2 - k3) + delta*k2*(k1*k3*N - beta*Lambda))
        / (p*beta*k3*k5*(p*(k2 - k3) - k2))""",
    "R": "(p1*nu*S + gamma*Q_h + eta*Q_H)/mu",
}

#: Theorem 2. Here the compartments stand for their endemic values.
JACOBIAN_ENDEMIC = rows(
    "-k6 - p1*nu - mu, -beta*S/N, -beta*S/N, 0, 0, 0",
    "p*k6, p*beta*S/N - alpha - mu, p*beta*S/N, 0, 0, 0",
    "(1-p)*k6, (1-p)*beta*S/N, (1-p)*beta*S/N - d1 - delta - mu, 0, 0, 0",
    *_LOWER_ROWS,
)
ENDEMIC_EIGENVALUES = ["-mu", "-gamma - mu", "-d2 - eta - mu"]
#: In our text c2 has lost an operator and the brackets of c3 do not pair, so only c1 is here.
C1 = "(((p+1)*k6 - p1*nu + alpha + k3)*N + beta*S*(p-1))/N"
CUBIC_VALUES = {"c1": "0.218156", "c2": "0.01161589", "c3": "0.00067804"}
HURWITZ_VALUE = "0.00185604"

#: Section 3.4: pairs said to be equal at the endemic state, by the equation each comes from.
ENDEMIC_RELATIONS = {
    "S": ("Lambda", "q*S*(I_h + I_c)/N + (p1*nu + mu)*S"),
    "I_h": ("I_h", "S*I_c/((alpha + mu)*N - p*q*S)"),
    "I_c": ("I_c", "(1-p)*q*S*I_h/((d1 + delta + mu)*N - (1-p)*q*S)"),
    "Q_h": ("(gamma + mu)*Q_h", "alpha*I_h"),
    "Q_H": ("(d2 + eta + mu)*Q_H", "delta*I_c"),
    "R": ("mu*R", "p1*nu*S + gamma*Q_h + eta*Q_H"),
}
#: Theorem 3: the last form given for (1 - x*/x) x', for each compartment x.
LYAPUNOV_TERMS = {
    "S": """(p1*nu + mu)*S_star*(2 - S/S_star - S_star/S)
        + (1 - S_star/S)*(q*S_star*(I_h_star + I_c_star)/N - beta*S*(I_h + I_c)/N)""",
    "I_h": """(1 - I_h_star/I_h)*(p*beta*S*(S_star*I_c_star + (k2*N - p*q*S_star))*I_c
        / (k2*N**2 - p*q*N*S_star) - k2*S_star*I_c_star/(k2*N - p*q*S_star))""",
    "I_c": """(1 - I_c_star/I_c)*((1-p)*beta*S*(I_h + I_c)/N
        - (1-p)*q*k3*S_star*I_h_star/(k3*N - (1-p)*q*S_star))""",
    "Q_h": "(1 - Q_h_star/Q_h)*alpha*(S_star*I_c_star/(k2*N - p*q*S_star) - I_h_star)",
    "Q_H": """(1 - Q_H_star/Q_H)*delta
        * ((1-p)*q*S_star*I_h_star/(k3*N - (1-p)*q*S_star) - I_c_star)""",
    "R": """(1 - R_star/R)
        * (p1*nu*(S - S_star) + gamma*(Q_h - Q_h_star) + eta*(Q_H - Q_H_star))""",
}
#: Equation 6 gives dL/dt as the sum of these, and each is said never to be positive.
LYAPUNOV_SLOPE = [
    "mu*S_star*(2 - S/S_star - S_star/S)",
    """beta/N*(3 - S_star/S - I_h/I_h_star - I_h_star*Q_h/(Q_h_star*I_h)
        - I_c/I_c_star*(S*Q_h_star/(S_star*Q_h) - 1))""",
    """beta/N*(3 - S_star/S - I_c/I_c_star - I_c_star*Q_H/(Q_H_star*I_c)
        - I_h/I_h_star*(S*Q_H_star/(S_star*Q_H) - 1))""",
]

#: The panels of Figure 3, and the parameters of Figures 4 and 5, in order.
FIGURE_3_PAIRS = [
    ("beta", "Lambda"),
    ("beta", "p"),
    ("beta", "d1"),
    ("Lambda", "p"),
    ("Lambda", "d1"),
    ("p", "d1"),
]
PARAMETERS = ["Lambda", "p", "beta", "nu", "p1", "mu", "alpha", "d1", "delta", "gamma", "d2", "eta"]
EQUATION_COUNT = "78"

#: Section 4.3: the compartments said to rise, and to fall, as each parameter rises. One sentence
#: covers p, d1 and d2, and one gamma and eta; we give each parameter its own side of an "or",
#: and the rise in Q_h to p alone.
FIGURE_4_SIGNS = {
    "Lambda": ("S R", ""),
    "p": ("Q_h", "I_c Q_H"),
    "beta": ("I_h I_c Q_h Q_H", "S R"),
    "nu": ("R", "S"),
    "p1": ("R", "S"),
    "mu": ("", "S R"),
    "alpha": ("S I_c R", "I_h"),
    "d1": ("", "I_c"),
    "delta": ("S Q_H R", "I_c Q_H"),
    "gamma": ("R", "Q_h"),
    "d2": ("", "Q_H"),
    "eta": ("R", "Q_H"),
}
