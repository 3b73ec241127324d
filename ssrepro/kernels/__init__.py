"""Python functions as machine code, exact maths, and random streams. It knows no method.

A kernel is a Python function that is run once, on stand-ins for its arguments. Each thing that it
does to them is written down as an LLVM instruction, and llvmlite compiles the result. That takes
hundredths of a second where numba takes seconds, so nothing needs to be cached.

So within a kernel, Python's own `if` and `for` act while compiling, and suit settings. What depends
on the data uses `where`, `when` and `loop`, and what changes as a loop goes round lives in an array
or a `Variable`.
"""
