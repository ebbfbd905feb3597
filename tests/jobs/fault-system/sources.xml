<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">
 <sourceModel name="An invented fault system" investigation_time="50">
  <sourceGroup name="system" tectonicRegion="Crust">
   <multiFaultSource id="1" name="Fault system">
    <multiPlanesRupture probs_occur="0.9 0.09 0.01">
     <magnitude>6.5</magnitude>
     <sectionIndexes indexes="a" />
     <rake>90</rake>
    </multiPlanesRupture>
    <multiPlanesRupture probs_occur="0.95 0.05 0">
     <magnitude>6.55</magnitude>
     <sectionIndexes indexes="b" />
     <rake>90</rake>
    </multiPlanesRupture>
    <multiPlanesRupture probs_occur="0.97 0.03 0">
     <magnitude>6.9</magnitude>
     <sectionIndexes indexes="a,b" />
     <rake>90</rake>
    </multiPlanesRupture>
    <multiPlanesRupture probs_occur="0.999 0.001 0">
     <magnitude>6.4</magnitude>
     <sectionIndexes indexes="c" />
     <rake>10</rake>
    </multiPlanesRupture>
    <multiPlanesRupture probs_occur="0.9992 0.0008 0">
     <magnitude>7.13</magnitude>
     <sectionIndexes indexes="a,b,c" />
     <rake>70</rake>
    </multiPlanesRupture>
    <multiPlanesRupture probs_occur="0.96 0.04 0">
     <magnitude>6.5</magnitude>
     <sectionIndexes indexes="d" />
     <rake>90</rake>
    </multiPlanesRupture>
    <multiPlanesRupture probs_occur="0.99 0.01 0">
     <magnitude>6.85</magnitude>
     <sectionIndexes indexes="c,d" />
     <rake>45</rake>
    </multiPlanesRupture>
    <multiPlanesRupture probs_occur="0.995 0.005 0">
     <magnitude>7.3</magnitude>
     <sectionIndexes indexes="a,b,c,d" />
     <rake>80</rake>
    </multiPlanesRupture>
   </multiFaultSource>
  </sourceGroup>
 </sourceModel>
</nrml>
