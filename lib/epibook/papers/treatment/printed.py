"""The treatment paper's formulas and numbers as printed, slips included.

They are here to be checked. Numbers are text, so that their digits are kept. Read the formulas with
`epibook.notation`.

Our text of the paper was extracted by machine. Plain damage from that is repaired here: v for nu,
A and Lambda exchanged beneath the matrix B, and a bracket left open in each of S* and L*.
"""

ABBREVIATIONS = {
    "R0a": "mu*alpha*beta/((nu+mu)*(beta+sigma+mu)*(gamma+delta+mu))",
    "R0s": "mu*alpha*sigma/((nu+mu)*(beta+sigma+mu)*(d+delta+eta))",
    "R0": "R0a + R0s",
    # The rest belong to Theorem 2.
    "psi": "d*delta/((d+mu+eta)*(beta+sigma+mu))",
    "epsilon": "(nu+mu)/mu",
    "p": "d + delta + eta",
    "q": "beta + sigma + mu",
    "m": "nu + mu",
    "h": "(beta+mu)*(gamma+delta+mu)*(d+mu+eta)",
    "k": "beta*(d+mu+eta) + sigma*(gamma+delta+mu)",
    "R0sigma": "mu*alpha*sigma/((nu+mu)*(beta+mu)*(d+delta+eta))",
}
PSI_IN_PROOF = "d*delta/((d+mu+eta)*(beta+mu))"

SYSTEM = [
    "Lambda - alpha*S*(A+I)/N - (nu+mu)*S",
    "alpha*S*(A+I)/N - (beta+sigma+mu)*E",
    "beta*E - (gamma+delta+mu)*A",
    "sigma*E - (d+mu+eta)*I",
    "delta*A - (tau+mu)*L",
    "nu*S + gamma*A + tau*L + eta*I - mu*R",
]
DISEASE_FREE = ["Lambda/(nu+mu)", "0", "0", "0", "0", "Lambda*nu/(mu*(nu+mu))"]
_BRACKET = "(beta + mu + (beta+sigma+mu)*(R0-1))"
#: R* is given in terms of the other five.
ENDEMIC = {
    "S": """Lambda*((beta+mu)*(d+eta+mu) + sigma*(eta+mu))
        /((nu+mu)*(d+mu+nu)*(beta + mu + (beta+delta+mu)*(R0-1)) + sigma*(nu+mu)*(eta+mu))""",
    "E": f"Lambda*(d+eta+mu)*(R0-1)/((d+mu+eta)*{_BRACKET} + sigma*(eta+mu))",
    "A": f"""beta*Lambda*(d+eta+mu)*(R0-1)
        /((gamma+delta+mu)*(d+mu+eta)*{_BRACKET} + sigma*(gamma+delta+mu)*(eta+mu))""",
    "I": f"Lambda*sigma*(R0-1)/((d+mu+eta)*{_BRACKET} + sigma*(eta+mu))",
    "L": f"""beta*delta*Lambda*(d+eta+mu)*(R0-1)
        /((gamma+delta+mu)*(eta+mu)*((d+mu+eta)*{_BRACKET} + sigma*(eta+mu)))""",
    "R": "(nu*S + gamma*A + tau*L + eta*I)/mu",
}

#: Equation (3): the three roots that are factored out at P0, and the coefficients of the cubic.
SIMPLE_EIGENVALUES = ["-mu", "-mu - nu", "-mu - tau"]
CUBIC = {
    "a2": "beta + d + delta + eta + gamma + 3*mu + sigma",
    "a1": """(beta+sigma+mu)*(gamma+delta+mu)*(1-R0s) + (d+mu+eta)*(1-R0a)
        + (gamma+delta+mu)*(d+mu+eta)""",
    "a0": "-(d+eta+mu)*(delta+gamma+nu)*(beta+mu+sigma)*(R0a-1)",
}
#: Equation (4): the same at P1.
ENDEMIC_EIGENVALUES = {"−(γ + δ + μ)": "-gamma - delta - mu", "−(τ + μ)": "-tau - mu"}
ENDEMIC_CUBIC = {
    "b2": "(h*epsilon*R0*(1-psi)*(p+q+m) + alpha*k*m*(R0-1))/(h*epsilon*R0*(1-psi))",
    "b1": """(h*(1-psi)*(R0*epsilon*m*p + R0*epsilon*m*q + epsilon*p*q*(R0-R0sigma))
        + alpha*k*m*(p+q)*(R0-1))/(h*epsilon*R0*(1-psi))""",
    "b0": """(h*m*epsilon*p*q*(1-psi)*(R0-R0sigma) + alpha*k*m*p*q*(R0-1))
        /(h*epsilon*R0*(1-psi))""",
}

R0_LOW = "0.05"
DISEASE_FREE_LOW = {"S": "596", "R": "58672"}
#: The values in which the scenario of high transmission departs from Table 1.
HIGH_TRANSMISSION = {"nu": 0.02, "mu": 0.03}
R0_HIGH = "2.5"
DISEASE_FREE_HIGH = {"S": "1318", "R": "87"}
ENDEMIC_HIGH = {"S": "919", "E": "143", "A": "57", "I": "147", "L": "14", "R": "122"}
#: The nine results of that scenario together.
RESULTS_HIGH = {
    **{f"{name} in P₀": value for name, value in DISEASE_FREE_HIGH.items()},
    **{f"{name} in P₁": value for name, value in ENDEMIC_HIGH.items()},
    "R₀": R0_HIGH,
}
POPULATION = "268,000,000"

CONTROLLED_SYSTEM = [
    "Lambda - alpha*(1-u1)*S*(A+I)/N - (nu*(1+u2) + mu)*S",
    "alpha*(1-u1)*S*(A+I)/N - (beta+sigma+mu)*E",
    "beta*E - (gamma+delta+mu)*A",
    "sigma*E - (d + mu + eta*(1+u4))*I",
    "delta*A - (tau*(1+u3) + mu)*L",
    "nu*(1+u2)*S + gamma*A + tau*(1+u3)*L + eta*(1+u4)*I - mu*R",
]
#: The matrix in the proof of Theorem 3, for x' = Bx, with its abbreviations written out.
B = [
    ["Lambda/S - alpha*(1-u1)*(A+I)/N", "0", "0", "0", "0", "0"],
    ["alpha*(1-u1)*(A+I)/N", "-(beta+sigma+mu)", "0", "0", "0", "0"],
    ["0", "beta", "-(gamma+delta+mu)", "0", "0", "0"],
    ["0", "sigma", "0", "-(d + mu + eta*(1+u4))", "0", "0"],
    ["0", "0", "0", "delta", "-(tau*(1+u3) + mu)", "0"],
    ["nu*(1+u2)", "0", "gamma", "eta*(1+u4)", "tau*(1+u2)", "-mu"],
]
COST_IN_HAMILTONIAN = "A1*E + A2*A + A2*I + C1*u1**2 + C2*u2**2 + C2*u3**2 + C4*u4**2"
#: The costates l1 to l6 follow the order of the compartments.
COSTATES = {
    "S": "(l1-l2)*alpha*(1-u1)*(A+I)/N + (l1-l6)*(nu*(1+u2) + l1*mu)",
    "E": "-A1 + (l2-l3)*beta + (l2-l4)*sigma + l2*mu",
    "A": "-A2 + (l1-l2)*alpha*(1-u1)*S/N + (l3-l5)*delta + (l3-l6)*gamma + l3*mu",
    "I": "-A3 + (l1-l2)*alpha*(1-u1)*S/N + (l4-l6)*eta*(1+u4) + l4*(d+mu)",
    "L": "(l5-l6)*tau*(1+u3) + l5*mu",
    "R": "l6*mu",
}
STATIONARY = {
    "u1": "alpha*(l2-l1)*S*(A+I)/(2*C1*N)",
    "u2": "(l1-l6)*nu*S/(2*C2)",
    "u3": "(l5-l6)*tau*L/(2*C3)",
    "u4": "(l4-l6)*eta*I/(2*C4)",
}
#: By route, with the controls held constant.
CONTROLLED_R0 = {
    "A": "mu*alpha*(1-u1)*beta/((nu*(1+u2) + mu)*(beta+sigma+mu)*(gamma+delta+mu))",
    "I": "mu*alpha*(1-u1)*sigma/((nu*(1+u2) + mu)*(beta+sigma+mu)*(d + delta + eta*(1+u4)))",
}
#: The day after which each control is said to decrease, in Figures 13 and 14. The text gives no
#: levels: that a control is at its maximum until then is our reading.
AT_MAXIMUM_UNTIL = {"u1": "20", "u2": "28", "u3": "35", "u4": "53"}
#: (figure, active controls, the compartment that they lower, from which day to day 60).
REDUCTIONS = [
    (8, ("u2",), "E", 7),
    (8, ("u1", "u2", "u3", "u4"), "E", 3),  # The text does not say which controls.
    (9, ("u2",), "A", 30),
    (9, ("u1", "u2"), "A", 1),
    (10, ("u1", "u2", "u3"), "I", 10),
    (10, ("u1", "u2", "u3", "u4"), "I", 1),
    (11, ("u4",), "L", 15),
    (11, ("u1", "u2"), "L", 1),
    (11, ("u1", "u2", "u3", "u4"), "L", 1),
]
#: (figure, compartment, the day after which it is said to be zero under control).
VANISHING = [(8, "E", 20), (11, "L", 30)]
