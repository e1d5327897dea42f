"""The default beat detector, for 1 to 15 leads at 125 to 500 Hz.

`detector` is the kernel. It keeps its parts in regions of one state, and each part is a module:

| Module | Job |
|---|---|
| `bands` | block-averages each lead to 125 Hz, and gives its activity in two bands |
| `levels` | tracks each band's signal and noise, and weights it by their ratio |
| `shape` | compares a candidate with the template, which is the usual beat |
| `evidence` | turns a candidate's height and similarity into odds |
| `rhythm` | picks, among doubtful candidates, the sequence that a heart is most likely to have made |

`peaks`, a second kernel, then moves each beat onto the R peak of the raw signal.
"""
