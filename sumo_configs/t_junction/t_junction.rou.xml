<routes>
    <vType id="car" length="5" width="2" accel="4" decel="3" maxSpeed="15" minGap="2.5" tau="1" sigma="0" speedDev="0" />
    <flow id="ES" type="car" from="EC" to="CS" begin="0" end="300" period="exp(0.03472)" departLane="best" departSpeed="max" />
    <flow id="EW" type="car" from="EC" to="CW" begin="0" end="300" period="exp(0.10417)" departLane="best" departSpeed="max" />
    <flow id="SW" type="car" from="SC" to="CW" begin="0" end="300" period="exp(0.06944)" departLane="best" departSpeed="max" />
    <flow id="SE" type="car" from="SC" to="CE" begin="0" end="300" period="exp(0.06944)" departLane="best" departSpeed="max" />
    <flow id="WE" type="car" from="WC" to="CE" begin="0" end="300" period="exp(0.10417)" departLane="best" departSpeed="max" />
    <flow id="WS" type="car" from="WC" to="CS" begin="0" end="300" period="exp(0.03472)" departLane="best" departSpeed="max" />
</routes>
