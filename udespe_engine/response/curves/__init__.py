"""The curves that relate target engagement and tumour shrinkage to exposure, one to a module."""
