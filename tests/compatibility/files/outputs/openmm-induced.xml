<System openmmVersion="8.6.1" type="System" version="1" ase_mclf_format="1">
	<!-- Particle parameters of the dispersion are in atomic units; dipole is the force-field polarizability. There is no repulsion: add one with no attraction of its own, and no three-body term within a molecule. --><PeriodicBoxVectors>
		<A x="2" y="0" z="0" />
		<B x="0" y="2" z="0" />
		<C x="0" y="0" z="2" />
	</PeriodicBoxVectors>
	<Particles>
		<Particle mass="14.007" name="N" />
		<Particle mass="1.008" name="H" />
		<Particle mass="1.008" name="H" />
		<Particle mass="1.008" name="H" />
		<Particle mass="15.999" name="O" />
		<Particle mass="1.008" name="H" />
		<Particle mass="1.008" name="H" />
	</Particles>
	<Constraints />
	<Forces>
		<Force cutoff="1" energy="2625.4996387552483*(-(1.0*c6)/(x^6*(1+((radius1+radius2)/x)^6.0))-(1.0*c8)/(x^8*(1+((radius1+radius2)/x)^8.0))-(1.0*c10)/(x^10*(1+((radius1+radius2)/x)^10.0)));x=r/0.052917721056384114;c6=1.5*alpha1*alpha2*omega1*omega2/(omega1+omega2);c8=7.5*u*v*(dipole1*quadrupole2/(u+2*v)+dipole2*quadrupole1/(2*u+v));c10=7*u*v*(3*dipole1*octupole2/(u+3*v)+3*dipole2*octupole1/(3*u+v)+5*quadrupole1*quadrupole2/(u+v));u=frequency1;v=frequency2" forceGroup="0" method="0" name="MCLF dispersion" switchingDistance="-1" type="CustomNonbondedForce" useLongRangeCorrection="0" useSwitchingFunction="0" version="3">
			<PerParticleParameters>
				<Parameter name="alpha" />
				<Parameter name="omega" />
				<Parameter name="dipole" />
				<Parameter name="quadrupole" />
				<Parameter name="octupole" />
				<Parameter name="frequency" />
				<Parameter name="radius" />
			</PerParticleParameters>
			<GlobalParameters />
			<ComputedValues />
			<EnergyParameterDerivatives />
			<Particles>
				<Particle param1="7.212287692086717" param2=".8067255849050579" param3="6.602356208658401" param4="19.696858296766173" param5="130.5817413264621" param6=".8656482866801366" param7="3.2327474936006246" />
				<Particle param1="2.2338850929534697" param2=".4480521478348248" param3="2.134089490627037" param4="2.914126270827973" param5="8.84283642027547" param6=".45992246677556586" param7="2.4158027942005966" />
				<Particle param1="1.9760183035705299" param2=".4699254399639561" param3="1.8866185095165986" param4="2.421507250970035" param5="6.906769188627319" param6=".4822215341893839" param7="2.3185615736296645" />
				<Particle param1="2.1467360891305565" param2=".4541974957403843" param3="2.034504811261659" param4="2.7122660965225713" param5="8.035138288661738" param6=".46839137826018795" param7="2.3776258323805597" />
				<Particle param1="6.80381763574496" param2=".7585694415533999" param3="6.336826776987834" param4="18.031542310037747" param5="114.02009572902526" param6=".8055796432997294" param7="3.4028596655419596" />
				<Particle param1="3.1572277931407653" param2=".3730766952846175" param3="3.028230044553265" param4="4.878431599283841" param5="17.46461685813791" param6=".3818453582408388" param7="2.7146898858134296" />
				<Particle param1="2.236093216092134" param2=".4082845163289997" param3="2.129115998364764" param4="2.8606037137485574" param5="8.540898469283249" param6=".4184030588128968" param7="2.41392465955375" />
			</Particles>
			<Exclusions>
				<Exclusion p1="0" p2="1" />
				<Exclusion p1="0" p2="2" />
				<Exclusion p1="0" p2="3" />
				<Exclusion p1="1" p2="2" />
				<Exclusion p1="1" p2="3" />
				<Exclusion p1="2" p2="3" />
				<Exclusion p1="4" p2="5" />
				<Exclusion p1="4" p2="6" />
				<Exclusion p1="5" p2="6" />
			</Exclusions>
			<Functions />
			<InteractionGroups />
		</Force>
		<Force aEwald="0" cutoffDistance="1" ewaldErrorTolerance=".0001" forceGroup="1" mutualInducedMaxIterations="60" mutualInducedTargetEpsilon="1e-05" name="MCLF induced dipoles" nonbondedMethod="0" polarizationType="0" type="AmoebaMultipoleForce" version="4">
			<MultipoleParticleGridDimension d0="0" d1="0" d2="0" />
			<ExtrapolationCoefficients c0="-.154" c1=".017" c2=".658" c3=".474" />
			<MultipoleParticles>
				<Particle axisType="5" charge="0" damp=".31507725869585845" multipoleAtomX="-1" multipoleAtomY="-1" multipoleAtomZ="-1" polarity=".0009783682479353284" thole=".39">
					<Dipole d0="0" d1="0" d2="0" />
					<Quadrupole q0="0" q1="0" q2="0" q3="0" q4="0" q5="0" q6="0" q7="0" q8="0" />
					<Covalent12>
						<Cv v="1" />
						<Cv v="2" />
						<Cv v="3" />
					</Covalent12>
					<Covalent13 />
					<Covalent14 />
					<Covalent15 />
					<PolarizationCovalent11>
						<Cv v="0" />
						<Cv v="1" />
						<Cv v="2" />
						<Cv v="3" />
					</PolarizationCovalent11>
					<PolarizationCovalent12 />
					<PolarizationCovalent13 />
					<PolarizationCovalent14 />
				</Particle>
				<Particle axisType="5" charge="0" damp=".2610173267895581" multipoleAtomX="-1" multipoleAtomY="-1" multipoleAtomZ="-1" polarity=".00031623943481629235" thole=".39">
					<Dipole d0="0" d1="0" d2="0" />
					<Quadrupole q0="0" q1="0" q2="0" q3="0" q4="0" q5="0" q6="0" q7="0" q8="0" />
					<Covalent12>
						<Cv v="0" />
					</Covalent12>
					<Covalent13>
						<Cv v="2" />
						<Cv v="3" />
					</Covalent13>
					<Covalent14 />
					<Covalent15 />
					<PolarizationCovalent11>
						<Cv v="0" />
						<Cv v="1" />
					</PolarizationCovalent11>
					<PolarizationCovalent12 />
					<PolarizationCovalent13 />
					<PolarizationCovalent14 />
				</Particle>
				<Particle axisType="5" charge="0" damp=".2557101192949168" multipoleAtomX="-1" multipoleAtomY="-1" multipoleAtomZ="-1" polarity=".00027956801895321904" thole=".39">
					<Dipole d0="0" d1="0" d2="0" />
					<Quadrupole q0="0" q1="0" q2="0" q3="0" q4="0" q5="0" q6="0" q7="0" q8="0" />
					<Covalent12>
						<Cv v="0" />
					</Covalent12>
					<Covalent13>
						<Cv v="1" />
						<Cv v="3" />
					</Covalent13>
					<Covalent14 />
					<Covalent15 />
					<PolarizationCovalent11>
						<Cv v="0" />
						<Cv v="2" />
					</PolarizationCovalent11>
					<PolarizationCovalent12 />
					<PolarizationCovalent13 />
					<PolarizationCovalent14 />
				</Particle>
				<Particle axisType="5" charge="0" damp=".2589466835693778" multipoleAtomX="-1" multipoleAtomY="-1" multipoleAtomZ="-1" polarity=".0003014825078658599" thole=".39">
					<Dipole d0="0" d1="0" d2="0" />
					<Quadrupole q0="0" q1="0" q2="0" q3="0" q4="0" q5="0" q6="0" q7="0" q8="0" />
					<Covalent12>
						<Cv v="0" />
					</Covalent12>
					<Covalent13>
						<Cv v="1" />
						<Cv v="2" />
					</Covalent13>
					<Covalent14 />
					<Covalent15 />
					<PolarizationCovalent11>
						<Cv v="0" />
						<Cv v="3" />
					</PolarizationCovalent11>
					<PolarizationCovalent12 />
					<PolarizationCovalent13 />
					<PolarizationCovalent14 />
				</Particle>
				<Particle axisType="5" charge="0" damp=".31292904320471016" multipoleAtomX="-1" multipoleAtomY="-1" multipoleAtomZ="-1" polarity=".0009390208457915134" thole=".39">
					<Dipole d0="0" d1="0" d2="0" />
					<Quadrupole q0="0" q1="0" q2="0" q3="0" q4="0" q5="0" q6="0" q7="0" q8="0" />
					<Covalent12>
						<Cv v="5" />
						<Cv v="6" />
					</Covalent12>
					<Covalent13 />
					<Covalent14 />
					<Covalent15 />
					<PolarizationCovalent11>
						<Cv v="4" />
						<Cv v="5" />
						<Cv v="6" />
					</PolarizationCovalent11>
					<PolarizationCovalent12 />
					<PolarizationCovalent13 />
					<PolarizationCovalent14 />
				</Particle>
				<Particle axisType="5" charge="0" damp=".2766933428839329" multipoleAtomX="-1" multipoleAtomY="-1" multipoleAtomZ="-1" polarity=".00044873739456064956" thole=".39">
					<Dipole d0="0" d1="0" d2="0" />
					<Quadrupole q0="0" q1="0" q2="0" q3="0" q4="0" q5="0" q6="0" q7="0" q8="0" />
					<Covalent12>
						<Cv v="4" />
					</Covalent12>
					<Covalent13>
						<Cv v="6" />
					</Covalent13>
					<Covalent14 />
					<Covalent15 />
					<PolarizationCovalent11>
						<Cv v="4" />
						<Cv v="5" />
					</PolarizationCovalent11>
					<PolarizationCovalent12 />
					<PolarizationCovalent13 />
					<PolarizationCovalent14 />
				</Particle>
				<Particle axisType="5" charge="0" damp=".26091584478883184" multipoleAtomX="-1" multipoleAtomY="-1" multipoleAtomZ="-1" polarity=".0003155024393018154" thole=".39">
					<Dipole d0="0" d1="0" d2="0" />
					<Quadrupole q0="0" q1="0" q2="0" q3="0" q4="0" q5="0" q6="0" q7="0" q8="0" />
					<Covalent12>
						<Cv v="4" />
					</Covalent12>
					<Covalent13>
						<Cv v="5" />
					</Covalent13>
					<Covalent14 />
					<Covalent15 />
					<PolarizationCovalent11>
						<Cv v="4" />
						<Cv v="6" />
					</PolarizationCovalent11>
					<PolarizationCovalent12 />
					<PolarizationCovalent13 />
					<PolarizationCovalent14 />
				</Particle>
			</MultipoleParticles>
		</Force>
	</Forces>
</System>
