"""What happened to each patient: toxicity, target engagement and tumour size."""
