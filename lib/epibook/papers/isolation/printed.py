"""The isolation paper's formulas and numbers as printed, slips included.

They are here to be checked, and nothing is computed from them. Numbers are text, so that their
digits are kept. Read the formulas with `epibook.notation`.
"""

#: Our text of the paper does not define a1 to a6. They are read from how they are used.
ABBREVIATIONS = {
    "a1": "delta1 + mu",
    "a2": "delta2 + mu",
    "a3": "h1 + r1 + d1 + mu",
    "a4": "h2 + r2 + d2 + mu",
    "a5": "r3 + d3 + mu",
    "a6": "r4 + d4 + mu",
    "R_I": "beta1*delta1*alpha/(a1*a3)",
    "R_C": "beta2*delta2*(1-alpha)/(a2*a4)",
    "R0": "R_I + R_C",
    "K1": "theta*alpha*h1*delta1/(a1*a3) + delta*h2*delta2*(1-alpha)/(a2*a4)",
    "K2": "(1-theta)*alpha*h1*delta1/(a1*a3) + (1-delta)*h2*delta2*(1-alpha)/(a2*a4)",
    "eta": "beta1*I/N + beta2*C/N",
    "kappa1": "a1*a2*a3*a4/alpha",
    "kappa2": "a1*a2*a3*a4/(1-alpha)",
    "kappa3": "pi*beta1*a1*a2*a4/(mu*N)",
    "kappa4": "pi*beta2*a1*a2*a3/(mu*N)",
    "kappa5": "pi*beta2*a1**2*a3*delta2*(1-alpha)/(alpha*mu*N)",
    "kappa6": "pi*beta1*a2**2*a4*delta1*alpha/(mu*N*(1-alpha))",
    "kappa7": "pi*beta1*a1*a2*a3*a4/(mu*N)",
    "kappa8": "pi*beta2*a1*a2*a3*a4/(mu*N)",
}

#: System (2.1).
SYSTEM = [
    "pi - beta1*S*I/N - beta2*S*C/N - mu*S",
    "alpha*(beta1*S*I + beta2*S*C)/N - delta1*E - mu*E",
    "(1-alpha)*(beta1*S*I + beta2*S*C)/N - delta2*E_C - mu*E_C",
    "delta1*E - h1*I - r1*I - d1*I - mu*I",
    "delta2*E_C - h2*C - r2*C - d2*C - mu*C",
    "theta*h1*I + delta*h2*C - r3*H - d3*H - mu*H",
    "(1-theta)*h1*I + (1-delta)*h2*C - r4*J - d4*J - mu*J",
    "r1*I + r2*C + r3*H + r4*J - mu*R",
]
#: Table 1, in our text of it.
BETA2 = "55348"
MAPE = "0.028579"

DISEASE_FREE = ["pi/mu", *["0"] * 7]
NEXT_GENERATION = [
    *(
        [
            f"{share}*beta1*delta1/(a1*a3)",
            f"{share}*beta2*delta2/(a2*a4)",
            f"{share}*beta1/a3",
            f"{share}*beta2/a4",
        ]
        for share in ("alpha", "(1-alpha)")
    ),
    ["0"] * 4,
    ["0"] * 4,
]
ENDEMIC = {
    "S": "pi/(mu*R0)",
    "E": "pi*alpha/a1*(1 - 1/R0)",
    "E_C": "(1-alpha)*pi/a2*(1 - 1/R0)",
    "I": "pi*alpha*delta1/(a1*a3)*(1 - 1/R0)",
    "C": "(1-alpha)*pi*delta2/(a2*a4)*(1 - 1/R0)",
    "H": "pi*K1/a5*(1 - 1/R0)",
    "J": "pi*K2/a6*(1 - 1/R0)",
    "R": """pi/mu*(1 - 1/R0)*(r1*alpha*delta1/(a1*a3) + r2*delta2*(1-alpha)/(a2*a4)
        + K1*r3/a5 + K2*r4/a6)""",
}

#: Equation (3.2), in the proof of Theorem 3.2.
LYAPUNOV = """kappa1*E + kappa2*E_C + kappa3*I + kappa4*C
    + kappa5*E**2/2 + kappa6*E_C**2/2 - kappa7*I**2/2 - kappa8*C**2/2"""
#: Its derivative, where dE stands for dE/dt, and so on.
LYAPUNOV_SLOPE = """kappa1*dE + kappa2*dE_C + kappa3*dI + kappa4*dC
    + kappa5*E + kappa6*E_C - kappa7*I - kappa8*C"""
LYAPUNOV_CONCLUSION = "a1*a2*a3*a4*(R0 - 1)*(a1*E/alpha + a2*E_C/(1-alpha))"

#: Equation (3.3), in the proof of Theorem 3.3. S_S stands for S - S*, and so on.
ENDEMIC_LYAPUNOV = "(S_S + E_E + E_C_E_C + I_I + C_C + H_H + J_J + R_R)**2/2"
RECRUITMENT = "mu*(S_star + E_star + E_C_star + I_star + C_star + H_star + J_star + R_star)"
#: The model has no Q, and the second bracket lacks E_C.
ENDEMIC_LYAPUNOV_SLOPE = """-(S_S + E_E + E_C_E_C + I_I + C_C + Q_Q + H_H + J_J + R_R)
    *(mu*(S_S + E_E + I_I + C_C + Q_Q + H_H + J_J + R_R) + d1*I_I + d2*C_C + d3*H_H + d4*J_J)"""

R0_TABLE_1 = "1.57"
#: The isolation rates of Figure 3, and R0 there.
FAST_ISOLATION = {"h1": 0.4, "h2": 0.4}
R0_FAST_ISOLATION = "0.784"
