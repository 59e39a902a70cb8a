"""A model written out as a list of operations on single numbers, as TMB does it.

JAX compiles operations on whole arrays. A population model has hundreds of small ones, mostly of zeros and repeats,
so compiling takes up to minutes and a gradient a millisecond. Written out number by number, with the data known, all
that falls away, and what is left runs in a loop that is compiled once for all models.

    reading.py     follows the operations that JAX traced, on arrays of nodes
    arranging.py   does those that only move numbers about
    graph.py       keeps the nodes, and simplifies them as they come
    gradient.py    adds the nodes of a gradient
    program.py     drops the nodes that are not needed, and puts the rest in order
    running.py     runs them

A model is still written in JAX alone. Whatever cannot be written out, such as a loop whose length depends on the
inputs, raises `NotRecordable`, and the caller has JAX compile it.
"""
