"""The kernels for one respiratory EMG lead at 2000 Hz, in the order in which they run.

| Module | Job |
|---|---|
| `band` | keeps 100 to 600 Hz, which leaves out movement, most of the ECG and the mains' fundamental |
| `mains` | cancels the harmonics of 50 or 60 Hz, and follows their frequency |
| `heart` | subtracts what is left of each QRS complex |
| `activity` | finds the bursts, and has `edges` time each onset and cessation |
| `envelope` | rectifies and smooths |

`bursts` is for a program that has only an envelope. It needs bursts of twice the resting level, and is less exact.
"""
