"""The sections of a RAW file and the fields of their records, under PSS/E's own names."""

VERSIONS = (32, 33, 34, 35)
UNSTATED_LIMIT = 9999.0  # what PSS/E writes for a machine's limit that nobody has set

# In the order of the file. Each has the first version that has it, and what the comment before it calls it.
SECTIONS = {
    "system-wide": (34, "SYSTEM.WIDE"),
    "bus": (32, "BUS"),
    "load": (32, "LOAD"),
    "fixed shunt": (32, "FIXED (BUS )?SHUNT"),
    "machine": (32, "GEN(ERATOR)?"),
    "line": (32, "(NON.TRANSFORMER )?BRANCH"),
    "system switching device": (34, "SYSTEM SWITCHING DEVICE"),
    "transformer": (32, "TRANSFORMER( BRANCH)?"),
    "area": (32, "AREA( INTERCHANGE)?"),
    "two-terminal DC line": (32, "(TWO|2).TERMINAL DC( LINE)?"),
    "VSC DC line": (32, "(VSC|VOLTAGE SOURCE CONVERTER)( DC)?( LINE)?"),
    "impedance correction table": (32, "(TRANSFORMER )?IMPEDANCE CORRECTION( TABLE)?"),
    "multi-terminal DC line": (32, "MULTI.TERMINAL DC( LINE)?"),
    "multi-section line": (32, "MULTI.SECTION LINE( GROUP)?"),
    "zone": (32, "ZONE"),
    "inter-area transfer": (32, "INTER.AREA TRANSFER"),
    "owner": (32, "OWNER"),
    "FACTS device": (32, "FACTS( CONTROL)?( DEVICE)?"),
    "switched shunt": (32, "SWITCHED SHUNT"),
    "GNE device": (32, "GNE( DEVICE)?"),
    "induction machine": (32, "INDUCTION MACHINE"),
    "substation": (34, "SUBSTATION"),
}

UNUSED = "_"  # a field that has no bearing on a load flow, such as an owner
_OWNERS = "_ _ _ _ _ _ _ _"
_THREE_RATINGS = "RATE1 RATE2 RATE3"
_TWELVE_RATINGS = " ".join(f"RATE{number}" for number in range(1, 13))
_MACHINE = "MBASE _ _ _ _ _ STAT _ PT PB"
_TAP_RANGE = "RMA RMI _ _ NTP TAB _ _ _"
BLOCKS = range(1, 9)  # of a switched shunt

# By the first version that has the layout. Where one ends in `...`, the rest of the record is not needed.
_LAYOUTS = {
    "case": {32: "IC SBASE REV XFRRAT NXFRAT BASFRQ ..."},
    "bus": {32: "I NAME BASKV IDE _ _ _ VM VA NVHI NVLO EVHI EVLO"},
    "load": {
        32: "I ID STAT _ _ PL QL IP IQ YP YQ _ SCALE _",
        34: "I ID STAT _ _ PL QL IP IQ YP YQ _ SCALE _ DGENP DGENQ DGENM _",
    },
    "fixed shunt": {32: "I ID STAT GL BL"},
    "machine": {
        32: f"I ID PG QG QT QB VS IREG {_MACHINE} {_OWNERS} WMOD WPF",
        34: f"I ID PG QG QT QB VS IREG {_MACHINE} {_OWNERS} WMOD WPF _",
        35: f"I ID PG QG QT QB VS IREG _ {_MACHINE} _ {_OWNERS} WMOD WPF",
    },
    "line": {
        32: f"I J CKT R X B {_THREE_RATINGS} GI BI GJ BJ STAT _ _ {_OWNERS}",
        34: f"I J CKT R X B NAME {_TWELVE_RATINGS} GI BI GJ BJ STAT _ _ {_OWNERS}",
    },
    "system switching device": {34: f"I J CKT X {_TWELVE_RATINGS} STAT _ _ _ NAME"},
    "transformer": {32: f"I J K CKT CW CZ CM MAG1 MAG2 _ NAME STAT {_OWNERS} _ ZCOD"},
    "impedances": {32: "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 _ _"},
    "winding": {
        32: f"WINDV NOMV ANG {_THREE_RATINGS} COD _ {_TAP_RANGE}",
        34: f"WINDV NOMV ANG {_TWELVE_RATINGS} COD _ {_TAP_RANGE} _",
        35: f"WINDV NOMV ANG {_TWELVE_RATINGS} COD _ _ {_TAP_RANGE}",
    },
    "switched shunt": {
        32: "I MODSW ADJM STAT _ _ _ _ _ BINIT " + " ".join(f"N{block} B{block}" for block in BLOCKS) + " _",
        35: "I ID MODSW ADJM STAT _ _ _ _ _ _ BINIT " + " ".join(f"S{block} N{block} B{block}" for block in BLOCKS),
    },
    "area": {32: "I _ PDES ..."},
    "two-terminal DC line": {32: "NAME MDC ..."},
    "VSC DC line": {32: "NAME MDC ..."},
    "multi-terminal DC line": {32: "NAME NCONV NDCBS NDCLN MDC ..."},
    "multi-section line": {32: "I J ID ..."},
    "FACTS device": {32: "NAME I J MODE ..."},
    "induction machine": {32: "I ID STAT ..."},
}

TEXT_FIELDS = frozenset({"NAME", "ID", "CKT"})
# Quantities that often have decimals.
DECIMAL_FIELDS = frozenset(
    [
        "BASKV",
        "VM",
        "PL",
        "QL",
        "IP",
        "IQ",
        "YP",
        "YQ",
        "GL",
        "BL",
        "PG",
        "QG",
        "QT",
        "QB",
        "VS",
        "PT",
        "R",
        "X",
        "B",
        "GI",
        "BI",
        "GJ",
        "MAG1",
        "WINDV",
        "NOMV",
        "ANG",
        "RMA",
        "BINIT",
        "R1-2",
        "X1-2",
        "R2-3",
        "X2-3",
        "R3-1",
        "X3-1",
    ]
)
# How many fields a record has, in the sections that are hardly read and so would take any record.
SHORT_RECORDS = {"area": 5, "zone": 2, "inter-area transfer": 4, "owner": 2}
REQUIRED_FIELDS = frozenset({"I"})
# What an empty field stands for, where that is not 0.
DEFAULTS = {
    **dict.fromkeys(("IDE", "VM", "VS", "STAT", "SCALE", "WPF", "CW", "CZ", "CM", "MODSW", "MODE"), 1.0),
    **{f"S{block}": 1.0 for block in BLOCKS},
    **dict.fromkeys(("QT", "PT"), UNSTATED_LIMIT),
    **dict.fromkeys(("QB", "PB"), -UNSTATED_LIMIT),
    "SBASE": 100.0,
    "NTP": 33.0,
}


def sections_of(version: int) -> list[str]:
    return [section for section, (first_version, _) in SECTIONS.items() if first_version <= version]


def field_names(kind: str, version: int) -> list[str]:
    """Of a kind of record that is only counted, there are none."""
    by_version = _LAYOUTS.get(kind, {0: "..."})
    return by_version[max(first for first in by_version if first <= version)].split()
