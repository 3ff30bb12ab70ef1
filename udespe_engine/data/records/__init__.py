"""The doses and PK samples, from their tables to each patient's history in hours.

`pk_records` runs these steps in order, and returns `PkRecords`: the result, with the rows that it came from.

1. `event_table` gives the columns their roles.
2. `dose_rows` and `sample_rows` mark which rows are doses, and which are samples.
3. `time_since_first_dose` puts both on one clock, with `dose_time_of_day` for doses that have only a date.
4. `routes` marks the intravenous doses, and `dose_details` reads repeats, infusions and steady states.
5. `exclusions` drops the records that the user has set aside.
6. `by_patient` gathers the rest into the types of `pk_data`, which are all that the PK model sees.

Once each patient's regimen is known, `data.trial` uses the other three. `first_cycle` lays the doses against the
schedule, `dosing_checks` asks whether they can be believed, and `infusions` finds how long each regimen's dose takes.
"""
