"""What happened to each patient: toxicity, target engagement and tumour size.

1. `patients_table` reads the patients table into `PatientRecords`. It first has `counts_table` write out a table of
   counts as one row a patient. Then `response_columns` reads PD and efficacy, and `optional_columns` the follow-up,
   the second toxicity and the study.
2. `tumours_table` reads the scans into `TumourRecords`, if efficacy comes from them.
3. `data.trial` joins both to the doses, as one `Patient` (in `patient`) for each row.
"""
