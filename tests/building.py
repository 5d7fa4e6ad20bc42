"""Short ways to write a model in a test."""

from exactsim.engine import Model, simulate


def block(type_name, source=None, **fields):
    return {"type": type_name, **({"in": source} if source is not None else {}), **fields}


def step(**fields):
    return block("step", **fields)


def run(blocks, features=None, **keywords):
    return simulate(Model(blocks, features=features), **keywords)


def step_response(transfer_function, **keywords):
    return run({"r": step(), "y": block("tf", "r", G=transfer_function)}, **keywords)
