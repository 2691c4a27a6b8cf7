<System openmmVersion="8.6.1" type="System" version="1" ase_mclf_format="1">
	<!-- Particle parameters of the dispersion are in atomic units; dipole is the force-field polarizability. There is no repulsion: add one with no attraction of its own, and no three-body term within a molecule. --><PeriodicBoxVectors>
		<A x="2" y="0" z="0" />
		<B x="0" y="2" z="0" />
		<C x="0" y="0" z="2" />
	</PeriodicBoxVectors>
	<Particles>
		<Particle mass="13.607" name="N" />
		<Particle mass=".608" name="H" />
		<Particle mass=".608" name="H" />
		<Particle mass=".608" name="H" />
		<Particle mass="15.599" name="O" />
		<Particle mass=".608" name="H" />
		<Particle mass=".608" name="H" />
		<Particle mass=".4" />
		<Particle mass=".4" />
		<Particle mass=".4" />
		<Particle mass=".4" />
		<Particle mass=".4" />
		<Particle mass=".4" />
		<Particle mass=".4" />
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
				<Particle param1="0" param2="1" param3="0" param4="0" param5="0" param6="1" param7="0" />
				<Particle param1="0" param2="1" param3="0" param4="0" param5="0" param6="1" param7="0" />
				<Particle param1="0" param2="1" param3="0" param4="0" param5="0" param6="1" param7="0" />
				<Particle param1="0" param2="1" param3="0" param4="0" param5="0" param6="1" param7="0" />
				<Particle param1="0" param2="1" param3="0" param4="0" param5="0" param6="1" param7="0" />
				<Particle param1="0" param2="1" param3="0" param4="0" param5="0" param6="1" param7="0" />
				<Particle param1="0" param2="1" param3="0" param4="0" param5="0" param6="1" param7="0" />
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
				<Exclusion p1="0" p2="7" />
				<Exclusion p1="1" p2="8" />
				<Exclusion p1="2" p2="9" />
				<Exclusion p1="3" p2="10" />
				<Exclusion p1="4" p2="11" />
				<Exclusion p1="5" p2="12" />
				<Exclusion p1="6" p2="13" />
				<Exclusion p1="0" p2="8" />
				<Exclusion p1="7" p2="1" />
				<Exclusion p1="7" p2="8" />
				<Exclusion p1="0" p2="9" />
				<Exclusion p1="7" p2="2" />
				<Exclusion p1="7" p2="9" />
				<Exclusion p1="0" p2="10" />
				<Exclusion p1="7" p2="3" />
				<Exclusion p1="7" p2="10" />
				<Exclusion p1="1" p2="9" />
				<Exclusion p1="8" p2="2" />
				<Exclusion p1="8" p2="9" />
				<Exclusion p1="1" p2="10" />
				<Exclusion p1="8" p2="3" />
				<Exclusion p1="8" p2="10" />
				<Exclusion p1="2" p2="10" />
				<Exclusion p1="9" p2="3" />
				<Exclusion p1="9" p2="10" />
				<Exclusion p1="4" p2="12" />
				<Exclusion p1="11" p2="5" />
				<Exclusion p1="11" p2="12" />
				<Exclusion p1="4" p2="13" />
				<Exclusion p1="11" p2="6" />
				<Exclusion p1="11" p2="13" />
				<Exclusion p1="5" p2="13" />
				<Exclusion p1="12" p2="6" />
				<Exclusion p1="12" p2="13" />
			</Exclusions>
			<Functions />
			<InteractionGroups />
		</Force>
		<Force alpha="0" cutoff="1" dispersionCorrection="1" ewaldTolerance=".0005" exceptionsUsePeriodic="0" forceGroup="1" includeDirectSpace="1" ljAlpha="0" ljnx="0" ljny="0" ljnz="0" method="0" name="MCLF charges" nx="0" ny="0" nz="0" recipForceGroup="-1" rfDielectric="78.3" switchingDistance="-1" type="NonbondedForce" useSwitchingFunction="0" version="4">
			<GlobalParameters />
			<ParticleOffsets />
			<ExceptionOffsets />
			<Particles>
				<Particle eps="0" q="1.1986760827347727" sig="1" />
				<Particle eps="0" q=".7342287537218517" sig="1" />
				<Particle eps="0" q=".7291134939640385" sig="1" />
				<Particle eps="0" q=".7321965048737178" sig="1" />
				<Particle eps="0" q="1.1599526759386038" sig="1" />
				<Particle eps="0" q=".7337078124865845" sig="1" />
				<Particle eps="0" q=".7051776371693674" sig="1" />
				<Particle eps="0" q="-1.1986760827347727" sig="1" />
				<Particle eps="0" q="-.7342287537218517" sig="1" />
				<Particle eps="0" q="-.7291134939640385" sig="1" />
				<Particle eps="0" q="-.7321965048737178" sig="1" />
				<Particle eps="0" q="-1.1599526759386038" sig="1" />
				<Particle eps="0" q="-.7337078124865845" sig="1" />
				<Particle eps="0" q="-.7051776371693674" sig="1" />
			</Particles>
			<Exceptions>
				<Exception eps="0" p1="0" p2="7" q="0" sig="1" />
				<Exception eps="0" p1="1" p2="8" q="0" sig="1" />
				<Exception eps="0" p1="2" p2="9" q="0" sig="1" />
				<Exception eps="0" p1="3" p2="10" q="0" sig="1" />
				<Exception eps="0" p1="4" p2="11" q="0" sig="1" />
				<Exception eps="0" p1="5" p2="12" q="0" sig="1" />
				<Exception eps="0" p1="6" p2="13" q="0" sig="1" />
				<Exception eps="0" p1="0" p2="1" q="0" sig="1" />
				<Exception eps="0" p1="0" p2="8" q="0" sig="1" />
				<Exception eps="0" p1="7" p2="1" q="0" sig="1" />
				<Exception eps="0" p1="7" p2="8" q="0" sig="1" />
				<Exception eps="0" p1="0" p2="2" q="0" sig="1" />
				<Exception eps="0" p1="0" p2="9" q="0" sig="1" />
				<Exception eps="0" p1="7" p2="2" q="0" sig="1" />
				<Exception eps="0" p1="7" p2="9" q="0" sig="1" />
				<Exception eps="0" p1="0" p2="3" q="0" sig="1" />
				<Exception eps="0" p1="0" p2="10" q="0" sig="1" />
				<Exception eps="0" p1="7" p2="3" q="0" sig="1" />
				<Exception eps="0" p1="7" p2="10" q="0" sig="1" />
				<Exception eps="0" p1="1" p2="2" q="0" sig="1" />
				<Exception eps="0" p1="1" p2="9" q="0" sig="1" />
				<Exception eps="0" p1="8" p2="2" q="0" sig="1" />
				<Exception eps="0" p1="8" p2="9" q="0" sig="1" />
				<Exception eps="0" p1="1" p2="3" q="0" sig="1" />
				<Exception eps="0" p1="1" p2="10" q="0" sig="1" />
				<Exception eps="0" p1="8" p2="3" q="0" sig="1" />
				<Exception eps="0" p1="8" p2="10" q="0" sig="1" />
				<Exception eps="0" p1="2" p2="3" q="0" sig="1" />
				<Exception eps="0" p1="2" p2="10" q="0" sig="1" />
				<Exception eps="0" p1="9" p2="3" q="0" sig="1" />
				<Exception eps="0" p1="9" p2="10" q="0" sig="1" />
				<Exception eps="0" p1="4" p2="5" q="0" sig="1" />
				<Exception eps="0" p1="4" p2="12" q="0" sig="1" />
				<Exception eps="0" p1="11" p2="5" q="0" sig="1" />
				<Exception eps="0" p1="11" p2="12" q="0" sig="1" />
				<Exception eps="0" p1="4" p2="6" q="0" sig="1" />
				<Exception eps="0" p1="4" p2="13" q="0" sig="1" />
				<Exception eps="0" p1="11" p2="6" q="0" sig="1" />
				<Exception eps="0" p1="11" p2="13" q="0" sig="1" />
				<Exception eps="0" p1="5" p2="6" q="0" sig="1" />
				<Exception eps="0" p1="5" p2="13" q="0" sig="1" />
				<Exception eps="0" p1="12" p2="6" q="0" sig="1" />
				<Exception eps="0" p1="12" p2="13" q="0" sig="1" />
			</Exceptions>
		</Force>
		<Force forceGroup="1" name="MCLF Drude particles" type="DrudeForce" version="1">
			<Particles>
				<Particle a12="1" a34="1" charge="-1.1986760827347727" p="7" p1="0" p2="-1" p3="-1" p4="-1" polarizability=".0009783682479353284" />
				<Particle a12="1" a34="1" charge="-.7342287537218517" p="8" p1="1" p2="-1" p3="-1" p4="-1" polarizability=".00031623943481629235" />
				<Particle a12="1" a34="1" charge="-.7291134939640385" p="9" p1="2" p2="-1" p3="-1" p4="-1" polarizability=".00027956801895321904" />
				<Particle a12="1" a34="1" charge="-.7321965048737178" p="10" p1="3" p2="-1" p3="-1" p4="-1" polarizability=".0003014825078658599" />
				<Particle a12="1" a34="1" charge="-1.1599526759386038" p="11" p1="4" p2="-1" p3="-1" p4="-1" polarizability=".0009390208457915134" />
				<Particle a12="1" a34="1" charge="-.7337078124865845" p="12" p1="5" p2="-1" p3="-1" p4="-1" polarizability=".00044873739456064956" />
				<Particle a12="1" a34="1" charge="-.7051776371693674" p="13" p1="6" p2="-1" p3="-1" p4="-1" polarizability=".0003155024393018154" />
			</Particles>
			<ScreenedPairs>
				<Pair p1="0" p2="1" thole="2.6" />
				<Pair p1="0" p2="2" thole="2.6" />
				<Pair p1="0" p2="3" thole="2.6" />
				<Pair p1="1" p2="2" thole="2.6" />
				<Pair p1="1" p2="3" thole="2.6" />
				<Pair p1="2" p2="3" thole="2.6" />
				<Pair p1="4" p2="5" thole="2.6" />
				<Pair p1="4" p2="6" thole="2.6" />
				<Pair p1="5" p2="6" thole="2.6" />
			</ScreenedPairs>
		</Force>
	</Forces>
</System>
