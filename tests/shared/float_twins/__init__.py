"""Kernels copied step by step into floating point, with the kernels' own constants.

They bound the error of rounding, and nothing else: a wrong method is wrong in both. The independent references are in
`sternum.reference`.
"""
