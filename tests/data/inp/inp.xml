<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<fleurInput fleurInputVersion="0.38">
   <comment>Rutile, written for these tests à la FLEUR</comment>
   <constants>
      <constant name="a" value="8.681"/>
      <constant name="u" value="0.61/2"/>
   </constants>
   <calculationSetup>
      <cutoffs Kmax="2.20000000"/>
      <magnetism jspins="2"/>
   </calculationSetup>
   <cell>
      <bzIntegration>
         <kPointListSelection listName="mesh"/>
         <xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="kpts.xml"/>
      </bzIntegration>
      <symmetryOperations>
         <symOp><row-1>0 -1 0 .5</row-1><row-2>1 0 0 .5</row-2><row-3>0 0 1 .5</row-3></symOp>
         <symOp><row-1>-1 0 0 0</row-1><row-2>0 -1 0 0</row-2><row-3>0 0 -1 0</row-3></symOp>
         <symOp><row-1>0 1 0 .5</row-1><row-2>-1 0 0 .5</row-2><row-3>0 0 1 .5</row-3></symOp>
      </symmetryOperations>
      <bulkLattice scale="2.0">
         <bravaisMatrix>
            <row-1>a/2 .0 .0</row-1>
            <row-2>.0 a/2 .0</row-2>
            <row-3>.0 .0 5.591/2.0</row-3>
         </bravaisMatrix>
      </bulkLattice>
   </cell>
   <atomSpecies>
      <species name="Ti-1" element="Ti" atomicNumber="22">
         <mtSphere radius="2.10000000"/>
         <atomicCutoffs lmax="8" lnonsphr="6"/>
         <lo type="SCLO" l="1" n="3"/>
      </species>
      <species name="O-1" element="O" atomicNumber="8">
         <mtSphere radius="1.29000000"/>
         <atomicCutoffs lmax="8" lnonsphr="6"/>
      </species>
   </atomSpecies>
   <atomGroups>
      <atomGroup species="Ti-1">
         <relPos>.0 .0 .0</relPos>
         <relPos>1.0/2.0 1.0/2.0 1.0/2.0</relPos>
      </atomGroup>
      <atomGroup species="O-1">
         <relPos>u u 0</relPos>
         <relPos>0.5-u 0.5+u 0.5</relPos>
         <relPos>-u -u 0</relPos>
         <relPos>0.5+u 0.5-u 0.5</relPos>
      </atomGroup>
   </atomGroups>
   <xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="relax.xml"> <xi:fallback/> </xi:include>
</fleurInput>
