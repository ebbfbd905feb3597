<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
 <sourceModel name="Invented kite faults" investigation_time="1">
  <sourceGroup name="kites" tectonicRegion="Crust">
   <kiteFaultSource id="1" name="Listric">
    <kiteSurface>
     <profile><gml:LineString><gml:posList>20 40 0 20 39.96 6 20 39.86 13</gml:posList></gml:LineString></profile>
     <profile><gml:LineString><gml:posList>20.25 40.03 0 20.25 39.99 6 20.25 39.89 13</gml:posList></gml:LineString></profile>
     <profile><gml:LineString><gml:posList>20.5 40 0 20.5 39.96 6 20.5 39.86 13</gml:posList></gml:LineString></profile>
    </kiteSurface>
    <magScaleRel>WC1994</magScaleRel>
    <ruptAspectRatio>1.5</ruptAspectRatio>
    <truncGutenbergRichterMFD aValue="3.6" bValue="0.9" minMag="6" maxMag="6.8" />
    <rake>-90</rake>
   </kiteFaultSource>
   <kiteFaultSource id="2" name="Shallowing">
    <kiteSurface>
     <profile><gml:LineString><gml:posList>21.5 40.4 1 21.66 40.4 16</gml:posList></gml:LineString></profile>
     <profile><gml:LineString><gml:posList>21.5 40.2 1 21.66 40.2 16</gml:posList></gml:LineString></profile>
     <profile><gml:LineString><gml:posList>21.5 40 1 21.6 40 10.4</gml:posList></gml:LineString></profile>
    </kiteSurface>
    <magScaleRel>WC1994</magScaleRel>
    <ruptAspectRatio>2.5</ruptAspectRatio>
    <truncGutenbergRichterMFD aValue="3.6" bValue="0.9" minMag="5.8" maxMag="7.2" />
    <rake>90</rake>
   </kiteFaultSource>
  </sourceGroup>
 </sourceModel>
</nrml>
