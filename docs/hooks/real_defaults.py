"""Show a default that is a named constant by its value, since readers cannot look the name up."""

import griffe


class RealDefaults(griffe.Extension):
    def on_function_instance(self, *, func, **_):
        for parameter in func.parameters:
            if isinstance(parameter.default, griffe.ExprName) and parameter.default.name.isupper():
                constant = griffe.dynamic_import(f"{func.module.path}.{parameter.default.name}")
                parameter.default = repr(constant)
