"""The published building blocks and the filters in floating point, written from their descriptions.

They share no code and no constant with the integer kernels, so a test that compares the two checks the method as well
as its rounding. The published methods run on them.
"""
