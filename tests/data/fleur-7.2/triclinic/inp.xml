<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<fleurInput fleurInputVersion="0.38">
   <comment>
      FeO, triclinic                                                                                      
   </comment>
   <calculationSetup>
      <cutoffs Kmax="2.60000000" Gmax="7.80000000" GmaxXC="7.80000000" numbands="0"/>
      <scfLoop itmax="1" minDistance=".00001000" maxIterBroyd="15" imix="Anderson" alpha=".05000000" precondParam="0.0" spinf="2.00000000"/>
      <coreElectrons ctail="T" frcor="F" kcrel="0" coretail_lmax="0"/>
      <xcFunctional name="pbe" relativisticCorrections="F"/>
      <magnetism jspins="2"/>
      <soc l_soc="F" theta=".00000000" phi=".00000000" spav="F"/>
      <expertModes spex="1" secvar="F"/>
      <geometryOptimization l_f="F" forcealpha="1.00000000" forcemix="BFGS" epsdisp=".00001000" epsforce=".00001000"/>
      <ldaU l_linMix="F" mixParam=".050000" spinf="1.000000"/>
   </calculationSetup>
   <cell>
      <bzIntegration valenceElectrons="22.00000000" mode="hist" fermiSmearingEnergy=".00100000">
         <kPointListSelection listName="two"/>
         <kPointLists>
            <kPointList name="two" count="2">
               <kPoint weight="1.0">0.125 0.25 0.375</kPoint>
               <kPoint weight="1.0">0.0 0.0 0.0</kPoint>
            </kPointList>
         </kPointLists>
      </bzIntegration>
      <symmetryOperations>
         <symOp>
            <row-1>1 0 0 .0000000000</row-1>
            <row-2>0 1 0 .0000000000</row-2>
            <row-3>0 0 1 .0000000000</row-3>
         </symOp>
      </symmetryOperations>
      <bulkLattice scale="1.0000000000">
         <bravaisMatrix>
            <row-1>    5.0999999999999996     0.0000000000000000     0.0000000000000000</row-1>
            <row-2>    0.9000000000000000     4.9000000000000004     0.0000000000000000</row-2>
            <row-3>   -0.7000000000000000     1.1000000000000001     5.2999999999999998</row-3>
         </bravaisMatrix>
      </bulkLattice>
   </cell>
   <atomSpecies>
      <species name="Fe-1" element="Fe" atomicNumber="26">
         <mtSphere radius="2.02000000" gridPoints="401" logIncrement=".03000000"/>
         <atomicCutoffs lmax="5" lnonsphr="4"/>
         <electronConfig flipSpins="F">
            <coreConfig>(1s1/2) (2s1/2) (2p1/2) (2p3/2)</coreConfig>
            <valenceConfig>(3s1/2) (3p1/2) (3p3/2) (4s1/2) (3d3/2) (3d5/2)</valenceConfig>
            <stateOccupation state="(3d3/2)" spinUp="1.20000000" spinDown="1.20000000"/>
            <stateOccupation state="(3d5/2)" spinUp="2.90000000" spinDown=".70000000"/>
         </electronConfig>
         <energyParameters s="4" p="4" d="3" f="4"/>
         <lo type="SCLO" l="0" n="3" eDeriv="0"/>
         <lo type="SCLO" l="1" n="3" eDeriv="0"/>
         <lo type="HELO" l="1" n="5" eDeriv="0"/>
      </species>
      <species name="O-1" element="O" atomicNumber="8">
         <mtSphere radius="1.14000000" gridPoints="301" logIncrement=".03400000"/>
         <atomicCutoffs lmax="4" lnonsphr="3"/>
         <electronConfig flipSpins="F">
            <coreConfig>(1s1/2)</coreConfig>
            <valenceConfig>(2s1/2) (2p1/2) (2p3/2)</valenceConfig>
            <stateOccupation state="(2p1/2)" spinUp=".66666667" spinDown=".66666667"/>
            <stateOccupation state="(2p3/2)" spinUp="1.33333333" spinDown="1.33333333"/>
         </electronConfig>
         <energyParameters s="2" p="2" d="3" f="4"/>
      </species>
   </atomSpecies>
   <atomGroups>
      <atomGroup species="Fe-1">
         <relPos label="                   1">.0200000000 .0100000000 .0000000000</relPos>
         <force calculate="T" relaxXYZ="TTT"/>
      </atomGroup>
      <atomGroup species="O-1">
         <relPos label="                   2">.4700000000 -9.000/20.000 .4100000000</relPos>
         <force calculate="T" relaxXYZ="TTT"/>
      </atomGroup>
   </atomGroups>
   <output dos="F" band="F" slice="F">
      <checks vchk="F" cdinf="F"/>
      <bandDOS minEnergy="-.50000000*Htr" maxEnergy=".50000000*Htr" sigma=".01500000" storeEVData="T"/>
      <vacuumDOS vacdos="F" integ="F" star="F" nstars="0" locx1=".00000" locy1=".00000" locx2=".00000" locy2=".00000" nstm="0" tworkf=".00000"/>
      <unfoldingBand unfoldBand="F" supercellX="1" supercellY="1" supercellZ="1"/>
      <plotting iplot="0" polar="F">
         <plot TwoD="T" vec1="  1.0  0.0  0.0" vec2="  0.0  1.0  0.0" vec3="  0.0  0.0  1.0" zero="  0.0  0.0  0.0" file="plot"/>
      </plotting>
      <chargeDensitySlicing numkpt="0" minEigenval=".00000000" maxEigenval=".00000000" nnne="0" pallst="F"/>
      <specialOutput eonly="F"/>
      <magneticCircularDichroism mcd="F" energyLo="-10.00000000" energyUp=".00000000"/>
   </output>
  <!-- We include the file relax.xml here to enable relaxations (see documentation) -->
  <xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="relax.xml"> <xi:fallback/> </xi:include>
</fleurInput>
