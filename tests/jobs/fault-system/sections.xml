<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
 <geometryModel name="Sections">
  <section id="a" name="West thrust">
   <kiteSurface>
    <profile><gml:LineString><gml:posList>30 38 0 30.02 37.88 12</gml:posList></gml:LineString></profile>
    <profile><gml:LineString><gml:posList>30.2 38.02 0 30.22 37.9 12</gml:posList></gml:LineString></profile>
   </kiteSurface>
  </section>
  <section id="b" name="West thrust">
   <kiteSurface>
    <profile><gml:LineString><gml:posList>30.2 38.02 0 30.22 37.9 12</gml:posList></gml:LineString></profile>
    <profile><gml:LineString><gml:posList>30.3 38.06 0 30.32 37.94 12</gml:posList></gml:LineString></profile>
    <profile><gml:LineString><gml:posList>30.42 38.07 0 30.44 37.95 12</gml:posList></gml:LineString></profile>
   </kiteSurface>
  </section>
  <section id="c" name="Link">
   <kiteSurface>
    <profile><gml:LineString><gml:posList>30.7 38.2 2 30.705 38.19 15</gml:posList></gml:LineString></profile>
    <profile><gml:LineString><gml:posList>30.47 38.1 2 30.475 38.09 15</gml:posList></gml:LineString></profile>
   </kiteSurface>
  </section>
  <section id="d" name="Back thrust">
   <kiteSurface>
    <profile><gml:LineString><gml:posList>31 38.22 1 31 38.3 11</gml:posList></gml:LineString></profile>
    <profile><gml:LineString><gml:posList>30.75 38.21 1 30.75 38.29 11</gml:posList></gml:LineString></profile>
   </kiteSurface>
  </section>
 </geometryModel>
</nrml>
