"""The signs by which two expressions are compared."""

import operator
import re

RELATION = re.compile(r"(<=|>=|==|!=|<|>|=)")
INEQUALITIES = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
