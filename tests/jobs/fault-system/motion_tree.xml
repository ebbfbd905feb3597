<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">
 <logicTree logicTreeID="gmms">
  <logicTreeBranchSet branchSetID="crust" uncertaintyType="gmpeModel" applyToTectonicRegionType="Crust">
   <logicTreeBranch branchID="crust0">
    <uncertaintyModel>ChiouYoungs2014</uncertaintyModel>
    <uncertaintyWeight>0.3</uncertaintyWeight>
   </logicTreeBranch>
   <logicTreeBranch branchID="crust1">
    <uncertaintyModel>AbrahamsonEtAl2014</uncertaintyModel>
    <uncertaintyWeight>0.3</uncertaintyWeight>
   </logicTreeBranch>
   <logicTreeBranch branchID="crust2">
    <uncertaintyModel>CampbellBozorgnia2014</uncertaintyModel>
    <uncertaintyWeight>0.2</uncertaintyWeight>
   </logicTreeBranch>
   <logicTreeBranch branchID="crust3">
    <uncertaintyModel>BooreEtAl2014</uncertaintyModel>
    <uncertaintyWeight>0.2</uncertaintyWeight>
   </logicTreeBranch>
  </logicTreeBranchSet>
 </logicTree>
</nrml>
