<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">
 <logicTree logicTreeID="sources">
  <logicTreeBranchSet branchSetID="model" uncertaintyType="sourceModel">
   <logicTreeBranch branchID="model0">
    <uncertaintyModel>sources.xml sections.xml</uncertaintyModel>
    <uncertaintyWeight>1</uncertaintyWeight>
   </logicTreeBranch>
  </logicTreeBranchSet>
 </logicTree>
</nrml>
