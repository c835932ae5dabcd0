"""What to tell a user who writes the words of another code, or a key that does nothing here."""

_COUNTERPARTS = {
    "gtol": "tol epsg pgtol gradtol tolg",
    "maxiter": "maxit itmax iter niter max_iter itnlim",
    "maxfev": "maxfun maxfg maxnfev nfmax max_eval maxeval",
    "memory, which 'auto' chooses by itself": "maxcor msave mcor",
    "label": "title name",
    "x0": "x xinit start",
    "lower": "l lb xl",
    "upper": "ub xu",
    "lower and upper, with Inf for no bound": "nbd bounds",
    "constraints_file": "constraints amat aeq",
    "iprint": "print verbose",
    "restart='periodic'": "irest",
    "ftol, which is factr times 2.2d-16": "factr",
}
KEY_ADVICE = {
    word: f"Its counterpart here is {key}."
    for key, words in _COUNTERPARTS.items()
    for word in words.split()
} | {"jac": "A deck's objective must return both f and its gradient."}

_QUASI_NEWTON = (
    "Use 'auto', which has a limited-memory quasi-Newton preconditioner and takes bounds."
)
METHOD_ADVICE = {
    **dict.fromkeys(["lbfgs", "lbfgsb", "setulb"], _QUASI_NEWTON),
    **dict.fromkeys(
        ["cg+", "cgfam", "1", "2", "3"], "CG+'s 1, 2 and 3 are 'fr', 'prp' and 'prp+'."
    ),
    "cgdescent": "Its rule and search are the method 'hz'.",
}

_NO_DIFFERENCES = "has no effect: it is a step of finite differences, and the gradient is exact."
_NOT_KEPT = "has no effect, since only the end of a solve is reported."
# Options of the solver that a deck cannot use.
WITHOUT_EFFECT = {
    "eps": f"eps {_NO_DIFFERENCES} For a tolerance, as in CG+ and L-BFGS, set gtol.",
    "finite_diff_rel_step": f"finite_diff_rel_step {_NO_DIFFERENCES}",
    "history": "history has no effect without a checkpoint, which keeps it for 'cgcore plot'.",
    "return_all": f"return_all {_NOT_KEPT}",
    "trace": f"trace {_NOT_KEPT} 'cgcore solve --trace' prints one.",
}


def method_advice(name: str) -> str:
    return METHOD_ADVICE.get(name.lower().replace("-", "").replace("_", ""), "")
