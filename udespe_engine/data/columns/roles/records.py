"""The roles of the PK records and of the table of doses."""

import re
from dataclasses import replace
from itertools import product

from udespe_engine.base import DOSE_UNITS, HOURS
from udespe_engine.data.columns.roles.role import ID, Role
from udespe_engine.data.columns.roles.samples import DV, SAMPLE_DETAILS


def _each(*parts: str) -> str:
    """Join one word of each part in every way. Each header is a group of its own, so that no two of them tie."""
    return "; ".join("".join(words).replace("_", "") for words in product(*(part.split() for part in parts)))


_SINCE_FIRST_DOSE = "tafd tsfd timeafterfirstdose timesincefirstdose timefromfirstdose elapsedtime"
_ACTUAL_TIMES = "; ".join(
    (
        "atime; acttime; atafd; actualhours; actualelapsedtime; actualrelativetime; timeactual",
        _each("actual", "sample sampling collection draw dose dosing", "time datetime"),
        _each("actualtime", "after since from", "firstdose"),
    )
)
_INFUSION_ENDS = _each("infusionend infusionstop endofinfusion", "_ time datetime")
_PLANNED = "nominal planned scheduled protocol"
_AFTER_DOSE = ("time hours hour hrs h minutes", "post after since from", "_ last previous", "dose")
_TIME = Role(
    "TIME",
    "time",
    "afrlt; pcdtc exstdtc ecstdtc; datetime dateandtime sampledatetime collectiondatetime dosedatetime "
    f"startdatetime startdateandtime; {_SINCE_FIRST_DOSE}; "
    "actualtime clocktime sampletime samplingtime collectiontime dosetime dosingtime starttime; hours hour; "
    f"{_ACTUAL_TIMES}; adtm; drawtime; {_each('hours', 'after since from', 'firstdose')}; "
    f"{_each('infusionstart startofinfusion', '_ time datetime')}",
    required=True,
    units=HOURS,
)
_DATE = Role("DATE", "date", "dat1 dat2 dat3; sampledate samplingdate collectiondate dosedate dosingdate startdate")
# Beside the samples' own dates and times, those of their doses come last.
_SAMPLE_TIME = replace(
    _TIME, also=re.sub(r" dos(e|ing)(date)?time", "", _TIME.also) + "; dosedatetime; dosetime dosingtime"
)
_SAMPLE_DATE = replace(_DATE, also=re.sub(r" dos(e|ing)date", "", _DATE.also) + "; dosedate dosingdate")
_DAY = Role("DAY", "study day", "studyday; cycleday; dayofcycle; dayincycle; visitday; nominalday")
_ACTUAL_DOSES = "dosea; doseactual; administereddose; doseadministered; dosetaken; dosereceived; actualdosegiven"
_AMT = Role(
    "AMT",
    "dose given",
    f"amount; exdose ecdose; dose doseamount dosegiven actualdose; {_ACTUAL_DOSES}",
    required=True,
    units=DOSE_UNITS,
)
NOMINAL_TIME = Role(
    "NTIME",
    "planned time",
    f"{_each(_PLANNED, 'time hours hour sampletime samplingtime')}; nomtime; ntim; timenominal; "
    f"{_each(_PLANNED, 'time', 'after since from', 'firstdose')}; nfrlt; ntafd; ntad; nrrlt; nprlt; "
    f"{_each(_PLANNED, *_AFTER_DOSE)}",
    units=HOURS,
)
TIME_AFTER_DOSE = Role(
    "TAD",
    "time after dose",
    f"arrlt; aprlt; atad; tsld; tald; tapd; hpd; {_each('actual _', *_AFTER_DOSE)}; postdosetime; postdosehours",
    units=HOURS,
)
TIME_POINT = Role(
    "TIMEPOINT",
    "planned time point",
    f"pctpt; atpt; tpt; {_each(f'{_PLANNED} sample sampling pk', 'timepoint')}",
    units=HOURS,
)
# These are read only where the times or the doses need them. Otherwise they stay covariates, and two never tie.
_SUPPORTING = (
    Role("VISIT", "visit", "avisit; visitname; visitlabel; studyvisit; visittimepoint"),
    Role("CYCLE", "cycle", "cycleno; cyclenumber; cyclenum"),
    NOMINAL_TIME,
    Role(
        "ATIME",
        "second actual time",
        f"actualtime; afrlt; {_ACTUAL_TIMES}; {_each(_SINCE_FIRST_DOSE)}",
        units=HOURS,
    ),
    Role("DOSEP", "planned dose", _each(f"{_PLANNED} assigned prescribed", "dose"), units=DOSE_UNITS),
    Role("ADOSE", "second actual dose", f"actualdose; dosegiven; {_ACTUAL_DOSES}", units=DOSE_UNITS),
)
_BESIDE_SAMPLES = (
    TIME_POINT,
    TIME_AFTER_DOSE,
    Role("TADU", "unit of the time after dose", "rrltu"),
    Role(
        "DOSETIME",
        "time of the sample's dose",
        f"pcrftdtc; pcrftdtm; {_each('_ last previous', 'dose dosing', 'datetime time')}; timeoflastdose; timeofdose; "
        "infusionstarttime; infusionstart; startofinfusion",
    ),
    Role("DOSEDATE", "date of the sample's dose", f"{_each('_ last previous', 'dose dosing', 'date')}; dateoflastdose"),
)
_END_TIME = Role("ENDTIME", "time of day of the end", f"stoptime; {_INFUSION_ENDS}")
SUPPORTING_ROLES = frozenset(role.name for role in (*_SUPPORTING, *_BESIDE_SAMPLES, _END_TIME))
_EVID = Role("EVID", "kind of record", "eventid")
_REPEATS = (
    Role("ADDL", "further doses", "additionaldoses"),
    Role("II", "hours between them", "interdoseinterval; dosinginterval", units=HOURS),
)
_DOSING = (
    Role("CMT", "compartment", "compartment"),
    Role("RATE", "infusion rate", "infusionrate"),
    Role(
        "DUR",
        "infusion duration",
        "tinf; infusionduration infusiontime infdur exdur; dur1 dur2; adosedur; actualinfusionduration; "
        "durationofinfusion; infusionlength; lengthofinfusion; infusiondur; infduration; inftime; ecdur; dosedur; "
        "ndosedur",
        units=HOURS,
    ),
    Role("DURU", "unit of the duration", "doseduru; infduru; durunit; infusiondurationunit; infusiondurationunits"),
    Role("TIMEU", "unit of the time", "frltu; timeunit; timeunits; tunit; unitoftime; timeuom; rrltu"),
    Role("SS", "steady state", "steadystate"),
    Role("ROUTE", "route", "exroute ecroute; adm admid administrationid"),
    Role("AMTU", "unit of the dose", "exdosu ecdosu doseu doseunit doseunits amtunit"),
)
PK_ROLES = (
    ID,
    _SAMPLE_TIME,
    _AMT,
    DV,
    _EVID,
    *_REPEATS,
    *SAMPLE_DETAILS,
    *_DOSING,
    _SAMPLE_DATE,
    _DAY,
    Role("OCC", "occasion", "occasion; period"),
    Role("STUDY", "study"),
    *_SUPPORTING,
    *_BESIDE_SAMPLES,
    Role("END", "end of the infusion", _INFUSION_ENDS),
)
DOSE_ROLES = (
    ID,
    _TIME,
    _AMT,
    _DATE,
    Role(
        "END",
        "end of dosing",
        "exendtc ecendtc enddatetime enddateandtime enddate stopdate; endtime stoptime; stopdatetime; "
        + _INFUSION_ENDS,
    ),
    _END_TIME,
    Role("FREQ", "how often", "exdosfrq ecdosfrq frequency"),
    *_REPEATS,
    _EVID,
    *_DOSING,
    _DAY,
    Role("DRUG", "which drug", "extrt ectrt"),
    Role("GIVEN", "whether it was taken", "exoccur ecoccur taken"),
    Role("MOOD", "scheduled or performed", "ecmood"),
    Role("PRESPECIFIED", "asked about on the form", "ecpresp"),
    *_SUPPORTING,
)
