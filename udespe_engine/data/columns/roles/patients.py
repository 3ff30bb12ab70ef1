"""The roles of the tables that have one row for each patient, and of a table of counts."""

from udespe_engine.base import DOSE_UNITS
from udespe_engine.data.columns.roles.role import ID, Role

# Headers that stand apart, each after its ";", are never a tie: a table may well have several of them.
_START_DATES = (
    "trtsdt; trtsdtm; rfxstdtc; c1d1date; dateofc1d1; cycle1day1date; firstdosedate; dateoffirstdose; "
    "treatmentstartdate; treatmentstart; cycle1day1"
)
_PLANNED = "trt01p; trtp; plannedarm; plannedtreatment; assignedarm; assignedtreatment; assignedregimen"
_PLANNED_DOSE = "assigneddose; doseassigned; planneddose; startingdose; assigneddoselevel; planneddoselevel"
_ACTUAL = (
    "trt01a; actarm; trta; actualarm; actualtreatment; treatmentreceived; actualregimen; regimenreceived; "
    "dosereceived; receiveddose; actualdose; dosegiven; doseadministered; actualdoselevel"
)
PATIENT_ROLES = (
    ID,
    Role(
        "REGIMEN",
        "regimen",
        f"arm doselevel dosegroup; treatment; dose; {_PLANNED}; {_PLANNED_DOSE}; level; dl; {_ACTUAL}",
        required=True,
        units=DOSE_UNITS,
    ),
    Role("DLT", "dose-limiting toxicity", "doselimitingtoxicity"),
    Role("PD", "target engagement"),
    Role("EFFICACY", "tumour shrinkage"),
    Role("COHORT", "cohort"),
    Role("FOLLOWUP", "days followed", "followupdays daysfollowed daysoffollowup fudays"),
    Role("SAFETY2", "second toxicity", "secondsafety secondtoxicity"),
    Role("STUDY", "study", "studyid; trial protocol"),
    Role("START", "date of the first dose", f"{_START_DATES}; c1d1; firstdose; startdate"),
    Role("PATIENTS", "number of patients, in a table of counts"),
    # From here on the roles come after PATIENTS, which has the first claim on "Evaluable" in a table of counts.
    Role(
        "EVALUABLE",
        "evaluable for DLT",
        "dltevaluable evaluablefordlt evaluablefordlts evaluabledlt dltevaluability dlteval dltevalfl dltevfl dltevlfl "
        "dltevalflag dltevaluableflag dltevaluableyn evaluablefordltyn evaldlt dltassessable dltevaluablepopulation "
        "dltevaluableset dltanalysisset dltpopulation dosedeterminingset ddsfl evaluablefordltassessment "
        "evaluablefordoseescalation mtdevaluable; evaluablefortoxicity toxicityevaluable evaluableforsafety "
        "safetyevaluable; evaluability evaluableyn",
        name_comes_first=False,
    ),
    Role("DOSE", "dose, beside a level or a name", "assigneddose; planneddose; startingdose", units=DOSE_UNITS),
    Role("DOSE_UNIT", "unit of the dose", "doseunit; doseunits; doseu; unit; units"),
    Role("LEVEL", "dose level, beside a dose", "doselevel; dl"),
    Role("SCHEDULE", "schedule", "dosingschedule; doseschedule; treatmentschedule"),
    Role("FREQUENCY", "frequency of dosing", "dosingfrequency; dosefrequency; freq; dosfrq; dosefreq"),
    Role("PLANNED", "planned arm", f"{_PLANNED}; {_PLANNED_DOSE}", units=DOSE_UNITS),
    Role("ACTUAL", "actual arm", _ACTUAL, units=DOSE_UNITS),
    Role("TREATED", "had the drug", "saffl; safetyflag; safetypopulation; safetyset; safetyanalysisset; trtfl; dosed"),
    Role("NO_ARM", "reason for having no arm", "armnrs"),
    # ADaM's flags for the analysis sets other than safety's. A table may have many, and none changes who counts.
    Role(
        "OTHER_SETS",
        "analysis sets that have no bearing on safety",
        "ittfl mittfl fasfl randfl enrlfl pprotfl ppfl complfl efffl comp8fl comp16fl comp24fl disconfl dsraefl dthfl",
    ),
    Role("PD_BASELINE", "biomarker at baseline"),
    Role("PD_AFTER", "biomarker on treatment"),
    Role(
        "DLT_DAY",
        "day on which the DLT began",
        "dltday; dltonsetday; dayofdlt; dayofdltonset; dltstudyday; dltdy; dltonsetdate; dltdate; dateofdlt; dltonset",
    ),
    # "PD date" is left out, since it is as often the date of progressive disease.
    Role(
        "PD_DAY", "day of the biopsy", "pdday; biopsyday; dayofbiopsy; ontreatmentbiopsydate; biopsydate; dateofbiopsy"
    ),
    Role("EFFICACY_DAY", "day of the first scan", "efficacyday; firstscanday; scanday; dayofscan; firstscandate"),
)
DEMOGRAPHIC_ROLES = (ID, Role("START", "date of the first dose", f"{_START_DATES}; startdate"))
# In a patients table with no IDs, these take the place of the roles of the same names.
OF_COUNTS = {
    role.name: role
    for role in (
        Role(
            "REGIMEN", "regimen", "dose arm dosegroup treatment; doselevel; level; dl", required=True, units=DOSE_UNITS
        ),
        Role(
            "DLT",
            "patients with a DLT",
            "dlts ndlt ndlts numdlt numdlts nodlts noofdlts numberofdlts patientswithdlt patientswithdlts "
            "patientswithadlt doselimitingtoxicity doselimitingtoxicities dltn dltsn dltspatients dltsevaluable; "
            "events tox ntox toxicities numtoxicities",
        ),
        Role(
            "PATIENTS",
            "number of patients",
            "n total npatients npts pts numpatients nopatients noofpatients numberofpatients subjects nsubjects "
            "treated patientstreated evaluable nevaluable evaluablepatients dltevaluable evaluablefordlt "
            "evaluablefordlts evaluablefortoxicity evaluableforsafety",
            name_comes_first=False,
        ),
    )
}
