<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<fleurOutput fleurOutputVersion="0.37">
   <programVersion version="fleur 40">
      <compilationInfo date="2026-12-21T11:33:30" user="" host="vm" flag="MAKE_Fortran_FLAGS" link="LEUR_LIBRARIES"/>
      <gitInfo version="MaX-R7.2-dirty" branch="HEAD" lastCommitHash="447eed3b7ec3de5fcdfbd232cd1eda4caefb51d3"/>
      <targetComputerArchitectures>GEN</targetComputerArchitectures>
      <precision type="DOUBLE"/>
      <targetStructureClass> </targetStructureClass>
      <additionalCompilerFlags>CPP_HDF</additionalCompilerFlags>
   </programVersion>
   <parallelSetup>
      <openMP ompThreads="1"/>
      <mem memoryPerNode="24683768 kB"/>
   </parallelSetup>
   <startDateAndTime date="2026/12/21" time="13:05:35" zone="+0000"/>
   <!-- Now follows a dump of the inp.xml file after evaluating the Schema -->
  <fleurInput fleurInputVersion="0.38">
     <comment>
        FeO, triclinic
     </comment>
     <calculationSetup>
        <cutoffs Kmax="2.60000000" Gmax="7.80000000" GmaxXC="7.80000000" numbands="0" Gmaxz="0.0"/>
        <scfLoop itmax="1" minDistance=".00001000" maxIterBroyd="15" imix="Anderson" alpha=".05000000" precondParam="0.0" spinf="2.00000000"/>
        <coreElectrons ctail="T" frcor="F" kcrel="0" coretail_lmax="0" l_core_confpot="T"/>
        <xcFunctional name="pbe" relativisticCorrections="F"/>
        <magnetism jspins="2" l_noco="F" l_ss="F" l_J="F" swsp="F" lflip="F" l_onlyMtStDen="F" fixed_moment="0.0"/>
        <soc l_soc="F" theta=".00000000" phi=".00000000" spav="F" off="F" soc66="T"/>
        <expertModes spex="1" secvar="F" vdW="NONE" vdW_tol="0.0005" pot8="F" eig66="F" lpr="0" isec1="99" warp_factor="1.0"/>
        <geometryOptimization l_f="F" forcealpha="1.00000000" forcemix="BFGS" epsdisp=".00001000" epsforce=".00001000" f_level="-1" qfix="0" force_converged="0.00001"/>
        <ldaU l_linMix="F" mixParam=".050000" spinf="1.000000" l_adjEnpara="F" l_spinoffd="F" l_nonsphDC="F" l_initialGuess="F"/>
     </calculationSetup>
     <cell>
        <bzIntegration valenceElectrons="22.00000000" mode="hist" fermiSmearingEnergy=".00100000" l_bloechl="F">
           <kPointListSelection listName="two"/>
           <kPointLists>
              <kPointList name="two" count="2" type="unspecified">
                 <kPoint weight="1.0" label="">0.125 0.25 0.375</kPoint>
                 <kPoint weight="1.0" label="">0.0 0.0 0.0</kPoint>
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
           <relPos label="                   1" wannier="F">.0200000000 .0100000000 .0000000000</relPos>
           <force calculate="T" relaxXYZ="TTT"/>
        </atomGroup>
        <atomGroup species="O-1">
           <relPos label="                   2" wannier="F">.4700000000 -9.000/20.000 .4100000000</relPos>
           <force calculate="T" relaxXYZ="TTT"/>
        </atomGroup>
     </atomGroups>
     <output dos="F" band="F" slice="F" coreSpec="F" wannier="F" eig66="F">
        <checks vchk="F" cdinf="F" disp="F" sympsi="F"/>
        <bandDOS minEnergy="-.50000000*Htr" maxEnergy=".50000000*Htr" sigma=".01500000" storeEVData="T" all_atoms="T" orbcomp="F" jDOS="F" numberPoints="1321"/>
        <vacuumDOS vacdos="F" integ="F" star="F" nstars="0" locx1=".00000" locy1=".00000" locx2=".00000" locy2=".00000" nstm="0" tworkf=".00000"/>
        <unfoldingBand unfoldBand="F" supercellX="1" supercellY="1" supercellZ="1" useOlap="T"/>
        <plotting iplot="0" polar="F" format="1">
           <plot TwoD="T" vec1="  1.0  0.0  0.0" vec2="  0.0  1.0  0.0" vec3="  0.0  0.0  1.0" zero="  0.0  0.0  0.0" file="plot" cartesian="F" grid="30 30 30" onlyMT="F" typeMT="0" vecField="F" edgesAllSides="T"/>
        </plotting>
        <chargeDensitySlicing numkpt="0" minEigenval=".00000000" maxEigenval=".00000000" nnne="0" pallst="F"/>
        <specialOutput eonly="F" form66="F" bmt="F"/>
        <magneticCircularDichroism mcd="F" energyLo="-10.00000000" energyUp=".00000000"/>
     </output>
    <!-- We include the file relax.xml here to enable relaxations (see documentation) -->
  
  </fleurInput>
   <!-- END of dump of the inp.xml file -->
   <numericalParameters>
      <atomsInCell nat="2" ntype="2" jmtd="401" n_u="0" n_hia="0" n_opc="0"/>
      <basis nvd="39" lmaxd="5" nlotot="7"/>
      <density ng3="1053" ng2="0"/>
      <bands numbands="18"/>
      <volumes unitCell="132.447000" interstitial="91.7154051">
         <mtVolume atomType="1" mtRadius="2.02000000" mtVolume="34.52571789"/>
         <mtVolume atomType="2" mtRadius="1.14000000" mtVolume="6.20587700"/>
      </volumes>
      <kPointList weightScale="1.00000000" count="         2">
         <kPoint weight="0.500000">0.125000            0.250000            0.375000</kPoint>
         <kPoint weight="0.500000">0.000000            0.000000            0.000000</kPoint>
      </kPointList>
   </numericalParameters>
   <scfLoop>
      <iteration numberForCurrentRun="    1" overallNumber="    1">
         <energyParameters units="Htr">
            <atomicEP atomType="1" spin="1" branch="4s" branchLowest="-2.91" branchHighest="2.75" value="0.0686315577"/>
            <atomicEP atomType="1" spin="1" branch="4p" branchLowest="-1.64" branchHighest="3.40" value="0.1933550257"/>
            <atomicEP atomType="1" spin="1" branch="3d" branchLowest="-9.99" branchHighest="0.43" value="0.1948888731"/>
            <atomicEP atomType="1" spin="1" branch="4f" branchLowest="-9.99" branchHighest="4.21" value="0.5007423687"/>
            <loAtomicEP atomType="1" spin="1" branch="3s" branchLowest="-29.57" branchHighest="-2.91" value="-2.9399214550"/>
            <loAtomicEP atomType="1" spin="1" branch="3p" branchLowest="-25.10" branchHighest="-1.64" value="-1.6935505288"/>
            <heloAtomicEP atomType="1" spin="1" branch="5p" branchLowest="7.57" branchHighest="7.57" value="7.5660246111"/>
            <atomicEP atomType="2" spin="1" branch="2s" branchLowest="-18.44" branchHighest="2.35" value="-0.8028091493"/>
            <atomicEP atomType="2" spin="1" branch="2p" branchLowest="-9.99" branchHighest="2.17" value="-0.4886222718"/>
            <atomicEP atomType="2" spin="1" branch="3d" branchLowest="-9.99" branchHighest="9.00" value="-0.2773224082"/>
            <atomicEP atomType="2" spin="1" branch="4f" branchLowest="-9.99" branchHighest="15.69" value="-0.1177277757"/>
            <atomicEP atomType="1" spin="2" branch="4s" branchLowest="-2.82" branchHighest="2.82" value="0.1106161524"/>
            <atomicEP atomType="1" spin="2" branch="4p" branchLowest="-1.55" branchHighest="3.47" value="0.2342737464"/>
            <atomicEP atomType="1" spin="2" branch="3d" branchLowest="-9.99" branchHighest="0.52" value="0.2622887155"/>
            <atomicEP atomType="1" spin="2" branch="4f" branchLowest="-9.99" branchHighest="4.28" value="0.5406758803"/>
            <loAtomicEP atomType="1" spin="2" branch="3s" branchLowest="-29.53" branchHighest="-2.82" value="-2.8542050727"/>
            <loAtomicEP atomType="1" spin="2" branch="3p" branchLowest="-25.07" branchHighest="-1.55" value="-1.6095147212"/>
            <heloAtomicEP atomType="1" spin="2" branch="5p" branchLowest="7.64" branchHighest="7.64" value="7.6374950019"/>
            <atomicEP atomType="2" spin="2" branch="2s" branchLowest="-18.44" branchHighest="2.35" value="-0.8026735835"/>
            <atomicEP atomType="2" spin="2" branch="2p" branchLowest="-9.99" branchHighest="2.17" value="-0.4884567492"/>
            <atomicEP atomType="2" spin="2" branch="3d" branchLowest="-9.99" branchHighest="9.00" value="-0.2771479263"/>
            <atomicEP atomType="2" spin="2" branch="4f" branchLowest="-9.99" branchHighest="15.69" value="-0.1175532586"/>
         </energyParameters>
         <eigenvalues>
            <eigenvaluesAt spin="1" ikpt="1" k_x="0.12500000" k_y="0.25000000" k_z="0.37500000">
                      -2.9391071689       -1.6967703039       -1.6821937772       -1.6792204629       -0.4251922165
                       0.1377242293        0.2029192734        0.2796042079        0.3131505247        0.3361282850
                       0.3436652112        0.4339247802        0.5409025604        0.6934989275        0.7349458358
                       0.9576435523        1.0292269422        1.0822178549
            </eigenvaluesAt>
            <eigenvaluesAt spin="1" ikpt="2" k_x="0.00000000" k_y="0.00000000" k_z="0.00000000">
                      -2.9390561816       -1.6951333810       -1.6769787275       -1.6759980605       -0.4498649913
                       0.2120642417        0.2383177577        0.3437146167        0.3836445932        0.4065901222
                       0.4152184884        0.4489874589        0.5050064759        0.5673213419        0.8862487288
                       1.0273173508        1.0601200409        1.1106841029
            </eigenvaluesAt>
            <eigenvaluesAt spin="2" ikpt="1" k_x="0.12500000" k_y="0.25000000" k_z="0.37500000">
                      -2.8534756943       -1.6132400884       -1.5983620976       -1.5953010959       -0.4219450132
                       0.1562326036        0.2362653799        0.3221697839        0.3711212444        0.3985046399
                       0.4067364062        0.4849418797        0.5744191047        0.7154749783        0.7596761507
                       0.9808368142        1.0463286598        1.1012330665
            </eigenvaluesAt>
            <eigenvaluesAt spin="2" ikpt="2" k_x="0.00000000" k_y="0.00000000" k_z="0.00000000">
                      -2.8534662343       -1.6115163393       -1.5929960005       -1.5919618458       -0.4459783716
                       0.2553312994        0.2816926775        0.3925026560        0.4119638242        0.4632775368
                       0.4781300513        0.4837388357        0.5301796797        0.5756874482        0.9120275530
                       1.0503096623        1.0845619632        1.1277751022
            </eigenvaluesAt>
         </eigenvalues>
         <bandgap value="0.3888528298" units="eV"/>
         <sumValenceSingleParticleEnergies value="-12.6547862421" units="Htr"/>
         <FermiEnergy value="0.4561324979" units="Htr"/>
         <valenceDensity>
            <mtCharges spin="1">
               <mtCharge atomType="1" total="7.9637861" s="1.2360419" p="3.0991362" d="3.5972871" f="0.0223928"/>
               <mtCharge atomType="2" total="0.8034919" s="0.5226447" p="0.2752968" d="0.0048356" f="0.0006298"/>
            </mtCharges>
            <mtCharges spin="2">
               <mtCharge atomType="1" total="6.5161046" s="1.2136374" p="3.0608303" d="2.2180643" f="0.0173411"/>
               <mtCharge atomType="2" total="0.7675576" s="0.5174399" p="0.2462192" d="0.0034798" f="0.0003747"/>
            </mtCharges>
            <spinDependentCharge spin="1" total="11.9996059" interstitial="3.2323279" mtSpheres="8.7672780"/>
            <spinDependentCharge spin="2" total="10.0003941" interstitial="2.7167319" mtSpheres="7.2836621"/>
            <totalCharge value="22.0000000000"/>
         </valenceDensity>
         <coreStates atomType="     1" atomicNumber=" 26" spin="1" kinEnergy="    574.6415561814" eigValSum="   -361.4660470486" lostElectrons=" 0.000000">
            <state n="1" l="0" j="0.5" energy="-256.5799795555" weight="1.0000000000"/>
            <state n="2" l="0" j="0.5" energy="-29.5664409382" weight="1.0000000000"/>
            <state n="2" l="1" j="0.5" energy="-25.4120203808" weight="1.0000000000"/>
            <state n="2" l="1" j="1.5" energy="-24.9538030871" weight="2.0000000000"/>
         </coreStates>
         <coreStates atomType="     2" atomicNumber="  8" spin="1" kinEnergy="     29.1459915962" eigValSum="    -18.4417951987" lostElectrons=" 0.000014">
            <state n="1" l="0" j="0.5" energy="-18.4417951987" weight="1.0000000000"/>
         </coreStates>
         <coreStates atomType="     1" atomicNumber=" 26" spin="2" kinEnergy="    575.0255118656" eigValSum="   -361.3441289534" lostElectrons=" 0.000000">
            <state n="1" l="0" j="0.5" energy="-256.5802741274" weight="1.0000000000"/>
            <state n="2" l="0" j="0.5" energy="-29.5290155706" weight="1.0000000000"/>
            <state n="2" l="1" j="0.5" energy="-25.3843071044" weight="1.0000000000"/>
            <state n="2" l="1" j="1.5" energy="-24.9252660754" weight="2.0000000000"/>
         </coreStates>
         <coreStates atomType="     2" atomicNumber="  8" spin="2" kinEnergy="     29.1459839576" eigValSum="    -18.4417986709" lostElectrons=" 0.000014">
            <state n="1" l="0" j="0.5" energy="-18.4417986709" weight="1.0000000000"/>
         </coreStates>
         <allElectronCharges>
            <spinDependentCharge spin="1" total="17.9996059" interstitial="3.2327741" mtSpheres="14.7668318"/>
            <spinDependentCharge spin="2" total="16.0003941" interstitial="2.7171781" mtSpheres="13.2832160"/>
            <totalCharge value="34.0000000449"/>
         </allElectronCharges>
         <magneticMomentsInMTSpheres units="muBohr">
            <globalMagMoment atomType="1" vec="0.00000   0.00000   1.44768"/>
            <localMagMoment atomType="1" vec="0.00000   0.00000   1.44768"/>
            <globalMagMoment atomType="2" vec="0.00000   0.00000   0.03593"/>
            <localMagMoment atomType="2" vec="0.00000   0.00000   0.03593"/>
         </magneticMomentsInMTSpheres>
         <orbitalMomentsInMTSpheres units="muBohr">
            <globalMagMoment atomType="1" vec="0.00000   0.00000   0.00000"/>
            <localMagMoment atomType="1" vec="0.00000   0.00000   0.00000"/>
            <globalMagMoment atomType="2" vec="0.00000   0.00000   0.00000"/>
            <localMagMoment atomType="2" vec="0.00000   0.00000   0.00000"/>
         </orbitalMomentsInMTSpheres>
         <totalEnergy                                    value="    -1345.9548839600" units="Htr">
            <sumOfEigenvalues                            value="     -772.3485561136">
               <coreElectrons value="-759.6937698715"/>
               <valenceElectrons value="-12.6547862421"/>
            </sumOfEigenvalues>
            <densityCoulombPotentialIntegral value="-2056.7297650020"/>
            <densityEffectivePotentialIntegral value="-2140.1453559780"/>
            <chargeDenXCDenIntegral value="-64.3450648863"/>
            <FockExchangeEnergyValence value="0.0000000000"/>
            <FockExchangeEnergyCore value="0.0000000000"/>
            <atomTypeDependentContributions atomType="1">
               <electronNucleiInteractionDifferentMTs value="1515.8075564047"/>
               <MadelungTerm value="-14.3049834095"/>
            </atomTypeDependentContributions>
            <atomTypeDependentContributions atomType="2">
               <electronNucleiInteractionDifferentMTs value="82.6196238981"/>
               <MadelungTerm value="-8.3095727248"/>
            </atomTypeDependentContributions>
            <tkbTimesEntropy value="0.0000064198"/>
            <freeEnergy value="-1345.9548903798"/>
            <extrapolationTo0K value="-1345.9548871699"/>
         </totalEnergy>
         <densityConvergence units="me/bohr^3">
            <chargeDensity spin="1" distance="44.3710925843"/>
            <chargeDensity spin="2" distance="40.3001639263"/>
            <overallChargeDensity distance="80.6347644862"/>
            <spinDensity distance="26.1501222843"/>
         </densityConvergence>
      </iteration>
   </scfLoop>
   <endDateAndTime date="2026/12/21" time="13:05:36" zone="+0000"/>
</fleurOutput>
