<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">
 <logicTree logicTreeID="gmms">
  <logicTreeBranchSet branchSetID="crust" uncertaintyType="gmpeModel" applyToTectonicRegionType="Crust">
   <logicTreeBranch branchID="crust0">
    <uncertaintyModel>ChiouYoungs2014</uncertaintyModel>
    <uncertaintyWeight>0.4</uncertaintyWeight>
   </logicTreeBranch>
   <logicTreeBranch branchID="crust1">
    <uncertaintyModel>AbrahamsonEtAl2014</uncertaintyModel>
    <uncertaintyWeight>0.3</uncertaintyWeight>
   </logicTreeBranch>
   <logicTreeBranch branchID="crust2">
    <uncertaintyModel>BooreEtAl2014</uncertaintyModel>
    <uncertaintyWeight>0.3</uncertaintyWeight>
   </logicTreeBranch>
  </logicTreeBranchSet>
  <logicTreeBranchSet branchSetID="range" uncertaintyType="gmpeModel" applyToTectonicRegionType="Range">
   <logicTreeBranch branchID="range0">
    <uncertaintyModel>ChiouYoungs2014</uncertaintyModel>
    <uncertaintyWeight>0.5</uncertaintyWeight>
   </logicTreeBranch>
   <logicTreeBranch branchID="range1">
    <uncertaintyModel>BooreEtAl2014</uncertaintyModel>
    <uncertaintyWeight>0.5</uncertaintyWeight>
   </logicTreeBranch>
  </logicTreeBranchSet>
  <logicTreeBranchSet branchSetID="deep" uncertaintyType="gmpeModel" applyToTectonicRegionType="Deep">
   <logicTreeBranch branchID="deep0">
    <uncertaintyModel>AkkarEtAlRjb2014</uncertaintyModel>
    <uncertaintyWeight>0.3</uncertaintyWeight>
   </logicTreeBranch>
   <logicTreeBranch branchID="deep1">
    <uncertaintyModel>AbrahamsonEtAl2015SSlab</uncertaintyModel>
    <uncertaintyWeight>0.3</uncertaintyWeight>
   </logicTreeBranch>
   <logicTreeBranch branchID="deep2">
    <uncertaintyModel>ZhaoEtAl2006SInter</uncertaintyModel>
    <uncertaintyWeight>0.4</uncertaintyWeight>
   </logicTreeBranch>
  </logicTreeBranchSet>
 </logicTree>
</nrml>
