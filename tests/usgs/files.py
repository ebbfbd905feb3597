"""A small invented model in the XML of nshmp-haz, with every type of source."""

import json

CONFIG = {
    "model": {
        "name": "Invented 2018",
        "surfaceSpacing": 1.0,
        "ruptureFloating": "NSHM",
        "ruptureVariability": False,
        "pointSourceType": "FINITE",
        "areaGridScaling": "SCALED_SMALL",
    },
    "hazard": {
        "exceedanceModel": "TRUNCATION_3SIGMA_UPPER",
        "gmmUncertainty": True,
        "imts": ["PGA", "SA0P2", "SA1P0", "SA3P0"],
        "defaultImls": [0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.8, 1.5],
    },
}
OFFSETS = [0.37, 0.25, 0.4, 0.22, 0.23, 0.36, 0.22, 0.23, 0.33]
CRUSTAL = {"ASK_14_BASIN": 0.25, "BSSA_14_BASIN": 0.25, "CB_14_BASIN": 0.25, "CY_14_BASIN": 0.25}


def gmms(weights, km=300, uncertain=False):
    models = "".join(f'<Model id="{name}" weight="{each}"/>' for name, each in weights.items())
    added = f'<Uncertainty values="{OFFSETS}" weights="[0.185, 0.63, 0.185]"/>' * uncertain
    return f"""<GroundMotionModels>{added}
<ModelSet maxDistance="{km}">{models}</ModelSet></GroundMotionModels>"""


def fault_set(mfds, uncertainty="", geometry='depth="0.0" dip="50.0" rake="-90.0" width="19.58"'):
    """A fault of 55.6 km that runs north along 117°W, and dips to the east."""
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<FaultSourceSet id="-1" name="Geologic" weight="0.5">
  <!-- Invented -->
  <Settings>
    <DefaultMfds>
      <IncrementalMfd floats="false" m="6.5" rate="0.0" type="SINGLE" weight="1.0"/>
      <IncrementalMfd a="0.0" b="0.8" dMag="0.1" mMax="7.5" mMin="6.45" type="GR" weight="1.0"/>
    </DefaultMfds>{uncertainty}
    <SourceProperties ruptureScaling="NSHM_FAULT_WC94_LENGTH"/>
  </Settings>
  <Source id="1" name="Long Valley 50">
    {mfds}
    <Geometry {geometry}>
      <Trace>
-117.0,39.0,0.0
-117.0,39.5,0.0
</Trace>
    </Geometry>
  </Source>
</FaultSourceSet>"""


def grid_set(nodes, strike="NaN", depths="[6.5::[5.0:1.0]; 10.0::[1.0:1.0]]", deepest=14):
    return f"""<GridSourceSet id="-1" name="Background" weight="0.8"><Settings><DefaultMfds>
<IncrementalMfd a="0.0" b="0.8" dMag="0.1" mMax="7.05" mMin="5.05" type="GR" weight="1.0"/>
</DefaultMfds>
<SourceProperties focalMechMap="[STRIKE_SLIP:0.4,NORMAL:0.0,REVERSE:0.6]" magDepthMap="{depths}"
 maxDepth="{deepest}" ruptureScaling="NSHM_POINT_WC94_LENGTH" strike="{strike}"/>
</Settings>{nodes}</GridSourceSet>"""


def _member(name, south, north):
    return f"""<Source id="-1" name="{name}">
<IncrementalMfd m="6.95" type="SINGLE" weight="0.4"/>
<IncrementalMfd m="7.45" type="SINGLE" weight="0.6"/>
<Geometry depth="10.0" dip="90.0" rake="0.0" width="15.0">
<Trace>-116.0,{south},0.0 -116.0,{north},0.0</Trace></Geometry></Source>"""


CLUSTER = f"""<ClusterSourceSet id="-1" name="Twins" weight="0.5"><Settings><DefaultMfds>
<IncrementalMfd floats="false" m="0.0" rate="0.002" type="SINGLE" weight="1.0"/></DefaultMfds>
<SourceProperties ruptureScaling="NSHM_FAULT_WC94_LENGTH"/></Settings>
<Cluster id="-1" name="Twins" weight="0.8">
{_member("South", 39.0, 39.3)}{_member("North", 39.3, 39.6)}</Cluster></ClusterSourceSet>"""

INTERFACE = """<SubductionSourceSet id="-1" name="Trench" weight="1.0">
<Settings><SourceProperties ruptureScaling="NSHM_SUB_GEOMAT_LENGTH"/></Settings>
<Source id="-1" name="Trench">
<IncrementalMfd a="-3.5" b="0.0" dMag="0.1" mMax="8.1" mMin="8.0" type="GR" weight="1.0"/>
<Geometry rake="90.0"><Trace>-120.0,38.0,5.0 -120.0,42.0,5.0</Trace>
<LowerTrace>-119.0,38.0,30.0 -119.0,42.0,30.0</LowerTrace></Geometry></Source>
</SubductionSourceSet>"""

# Twelve sections of 0.1° that run north along 118°W. The last four are a thrust.
SECTIONS = "".join(
    f"""<Section index="{i}" name="{"Ridge" if i < 8 else "Thrust"}, Subsection {i % 8}">
<Geometry aseis="0.1" depth="0.0" dip="{90 if i < 8 else 40}" dipDir="90.0" lowerDepth="12.0">
<Trace>-118.0,{38.6 + i / 10:.1f},0.0 -118.0,{38.7 + i / 10:.1f},0.0</Trace></Geometry></Section>
"""
    for i in range(12)
)
# The first and the last section, the magnitude, the rate, the dip and the rake.
RUPTURES = [
    (a, b, round(6.25 + (b - a) / 10, 2), 1e-4 / (b - a), 90 - 4 * max(b - 7, 0), 90 * (a > 6))
    for a in range(11)
    for b in range(a + 1, 12)
]
SYSTEM = (
    """<SystemSourceSet id="-1" name="Inversion" weight="0.5"><Settings><DefaultMfds>
<IncrementalMfd floats="false" m="0.0" rate="0.0" type="SINGLE" weight="1.0"/>
</DefaultMfds></Settings>"""
    + "".join(
        f"""<Source><IncrementalMfd m="{m}" rate="{rate}" type="SINGLE"/>
<Geometry depth="1.2" dip="{dip}" indices="{f"{a}:{b}" if a % 2 else f"[[{b}:{a + 1}],{a}]"}"
 rake="{rake}" width="11.0"/></Source>
"""
        for a, b, m, rate, dip, rake in RUPTURES
    )
    + "</SystemSourceSet>"
)

FAULT = {
    "Fault/gmm.xml": gmms(CRUSTAL, uncertain=True),
    "Fault/geologic.xml": fault_set(
        '<IncrementalMfd m="7.05" rate="0.001" type="SINGLE" weight="0.6"/>'
        '<IncrementalMfd a="2.0" mMax="7.0501" type="GR" weight="0.4"/>'
    ),
}
GRID = {
    "Grid/gmm.xml": gmms(CRUSTAL, uncertain=True),
    "Grid/background.xml": grid_set('<Nodes path="background.csv"/>'),
    "Grid/sources/background.csv": (
        "lon,lat,type,mMax,a\n-117.2,39.2,GR,7.45,20\n-116.8,39.3,GR,6.45,30\n"
    ),
}
CLUSTERS = {"Cluster/gmm.xml": gmms({"NGA_EAST_USGS": 1.0}, 1000), "Cluster/twins.xml": CLUSTER}
INTERFACES = {
    "Interface/config.json": '{"model": {"surfaceSpacing": 5, "ruptureFloating": "STRIKE_ONLY"}}',
    "Interface/gmm.xml": gmms({"BCHYDRO_12_INTERFACE_BASIN": 1.0}, 1000),
    "Interface/trench.xml": INTERFACE,
}
SLAB = {
    "Slab/gmm.xml": gmms({"ZHAO_06_SLAB_BASIN": 1.0}),
    "Slab/deep.xml": grid_set(
        '<Nodes><Node a="10" type="GR">-118.0,39.5,0.0</Node></Nodes>', "NaN", "[10::[50:1]]", 58
    ),
}
SYSTEMS = {
    "System/gmm.xml": gmms(CRUSTAL, uncertain=True),
    "System/one/fault_sections.xml": (
        f'<SystemFaultSections name="Inversion">{SECTIONS}</SystemFaultSections>'
    ),
    "System/one/fault_ruptures.xml": SYSTEM,
}
WHOLE = FAULT | GRID | CLUSTERS | INTERFACES | SLAB | SYSTEMS


def write_model(folder, files=WHOLE):
    """A file whose text is None is left out."""
    for name, text in ({"config.json": json.dumps(CONFIG, indent=1)} | files).items():
        if text is not None:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
    return folder
