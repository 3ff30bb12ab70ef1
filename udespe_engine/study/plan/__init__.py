"""The simulation plan: a study that has a true drug in place of data.

`truth` describes the drug, `plan` adds it to a study and fills in the paper's defaults, and `editing` changes a plan.
"""
