"""Every algorithm, beside a general solver, on a folder of problems or on generated ones."""
