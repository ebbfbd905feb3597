<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
 <sourceModel name="Invented groups of sources" investigation_time="50">
  <sourceGroup name="Either" tectonicRegion="Range" src_interdep="mutex" rup_interdep="indep" srcs_weights="0.7 0.3" grp_probability="0.6">
   <pointSource id="either:1" name="Swarm">
    <pointGeometry>
     <gml:Point>
      <gml:pos>-70 -20</gml:pos>
     </gml:Point>
     <upperSeismoDepth>0</upperSeismoDepth>
     <lowerSeismoDepth>18</lowerSeismoDepth>
    </pointGeometry>
    <magScaleRel>WC1994</magScaleRel>
    <ruptAspectRatio>1.5</ruptAspectRatio>
    <truncGutenbergRichterMFD aValue="3.8" bValue="1" minMag="5" maxMag="6.6" />
    <nodalPlaneDist>
     <nodalPlane probability="1" strike="30" dip="60" rake="90" />
    </nodalPlaneDist>
    <hypoDepthDist>
     <hypoDepth probability="1" depth="8" />
    </hypoDepthDist>
   </pointSource>
   <simpleFaultSource id="either:2" name="Scarp">
    <simpleFaultGeometry><gml:LineString><gml:posList>-70.1 -20.2 -69.9 -19.9</gml:posList></gml:LineString><dip>50</dip>
     <upperSeismoDepth>0</upperSeismoDepth>
     <lowerSeismoDepth>12</lowerSeismoDepth>
    </simpleFaultGeometry>
    <magScaleRel>WC1994</magScaleRel>
    <ruptAspectRatio>1.5</ruptAspectRatio>
    <truncGutenbergRichterMFD aValue="4" bValue="0.9" minMag="6" maxMag="7" />
    <rake>90</rake>
   </simpleFaultSource>
  </sourceGroup>
  <sourceGroup name="Sequence" tectonicRegion="Crust" cluster="true" tom="PoissonTOM" occurrence_rate="0.004">
   <characteristicFaultSource id="north" name="North">
    <incrementalMFD minMag="7" binWidth="0.2">
     <occurRates>0.004</occurRates>
    </incrementalMFD>
    <rake>0</rake>
    <surface>
     <simpleFaultGeometry><gml:LineString><gml:posList>-67 -19.9 -66.8 -19.6</gml:posList></gml:LineString><dip>80</dip>
      <upperSeismoDepth>2</upperSeismoDepth>
      <lowerSeismoDepth>16</lowerSeismoDepth>
     </simpleFaultGeometry>
    </surface>
   </characteristicFaultSource>
   <characteristicFaultSource id="south" name="South">
    <incrementalMFD minMag="6.8" binWidth="0.2">
     <occurRates>0.004</occurRates>
    </incrementalMFD>
    <rake>0</rake>
    <surface>
     <planarSurface>
      <topLeft lon="-67.20000" lat="-20.20000" depth="1" />
      <topRight lon="-67.03412" lat="-20.10999" depth="1" />
      <bottomLeft lon="-67.14727" lat="-20.28566" depth="12" />
      <bottomRight lon="-66.98142" lat="-20.19565" depth="12" />
     </planarSurface>
     <planarSurface>
      <topLeft lon="-67.02000" lat="-20.10000" depth="2" />
      <topRight lon="-66.96110" lat="-19.94787" depth="2" />
      <bottomLeft lon="-66.95764" lat="-20.12130" depth="14" />
      <bottomRight lon="-66.89881" lat="-19.96917" depth="14" />
     </planarSurface>
    </surface>
   </characteristicFaultSource>
  </sourceGroup>
  <sourceGroup name="One size" tectonicRegion="Crust" src_interdep="indep" rup_interdep="mutex">
   <nonParametricSeismicSource id="size" name="Ramp" rup_weights="0.5 0.3 0.2">
    <complexFaultRupture probs_occur="0.6 0.4">
     <magnitude>7</magnitude>
     <rake>90</rake>
     <hypocenter lon="-64" lat="-20.05" depth="10" />
     <complexFaultGeometry>
      <faultTopEdge><gml:LineString><gml:posList>-64.2 -20 2 -64 -19.95 2 -63.8 -20 2</gml:posList></gml:LineString></faultTopEdge>
      <faultBottomEdge><gml:LineString><gml:posList>-64.2 -20.15 14 -64 -20.1 16 -63.8 -20.15 14</gml:posList></gml:LineString></faultBottomEdge>
     </complexFaultGeometry>
    </complexFaultRupture>
    <singlePlaneRupture probs_occur="0.2 0.8">
     <magnitude>6.5</magnitude>
     <rake>90</rake>
     <hypocenter lon="-64" lat="-20.05" depth="8" />
     <planarSurface>
      <topLeft lon="-64.10000" lat="-20.00000" depth="3" />
      <topRight lon="-63.90859" lat="-19.99990" depth="3" />
      <bottomLeft lon="-64.10000" lat="-20.09646" depth="12" />
      <bottomRight lon="-63.90859" lat="-20.09636" depth="12" />
     </planarSurface>
    </singlePlaneRupture>
    <simpleFaultRupture probs_occur="0.5 0.5">
     <magnitude>6.8</magnitude>
     <rake>90</rake>
     <hypocenter lon="-64" lat="-20.05" depth="9" />
     <simpleFaultGeometry><gml:LineString><gml:posList>-64.2 -20 -64 -19.93 -63.85 -20.02</gml:posList></gml:LineString><dip>45</dip>
      <upperSeismoDepth>1</upperSeismoDepth>
      <lowerSeismoDepth>13</lowerSeismoDepth>
     </simpleFaultGeometry>
    </simpleFaultRupture>
   </nonParametricSeismicSource>
  </sourceGroup>
  <sourceGroup name="Deep" tectonicRegion="Deep">
   <nonParametricSeismicSource id="grid" name="Gridded">
    <griddedRupture probs_occur="0.5 0.3 0.2">
     <magnitude>7.4</magnitude>
     <rake>90</rake>
     <hypocenter lon="-59.9" lat="-20.6" depth="24" />
     <griddedSurface>
      <gml:posList>-60.0 -20.5 20 -60.0 -20.6 24 -60.0 -20.7 28 -60.0 -20.8 32 -59.9 -20.5 20 -59.9 -20.6 24 -59.9 -20.7 28 -59.9 -20.8 32 -59.8 -20.5 20 -59.8 -20.6 24 -59.8 -20.7 28 -59.8 -20.8 32 -59.7 -20.5 20 -59.7 -20.6 24 -59.6 -20.5 20 -59.6 -20.6 24</gml:posList>
     </griddedSurface>
    </griddedRupture>
   </nonParametricSeismicSource>
  </sourceGroup>
 </sourceModel>
</nrml>
