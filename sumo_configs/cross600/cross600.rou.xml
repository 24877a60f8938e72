<routes>
    <vType id="car" length="5" width="2" accel="4" decel="3" maxSpeed="15" minGap="2.5" tau="1" sigma="0" speedDev="0" />
    <flow id="NE" type="car" from="NC" to="CE" begin="0" end="900" period="exp(0.03333)" departLane="best" departSpeed="max" />
    <flow id="NS" type="car" from="NC" to="CS" begin="0" end="900" period="exp(0.10000)" departLane="best" departSpeed="max" />
    <flow id="NW" type="car" from="NC" to="CW" begin="0" end="900" period="exp(0.03333)" departLane="best" departSpeed="max" />
    <flow id="ES" type="car" from="EC" to="CS" begin="0" end="900" period="exp(0.03333)" departLane="best" departSpeed="max" />
    <flow id="EW" type="car" from="EC" to="CW" begin="0" end="900" period="exp(0.10000)" departLane="best" departSpeed="max" />
    <flow id="EN" type="car" from="EC" to="CN" begin="0" end="900" period="exp(0.03333)" departLane="best" departSpeed="max" />
    <flow id="SW" type="car" from="SC" to="CW" begin="0" end="900" period="exp(0.03333)" departLane="best" departSpeed="max" />
    <flow id="SN" type="car" from="SC" to="CN" begin="0" end="900" period="exp(0.10000)" departLane="best" departSpeed="max" />
    <flow id="SE" type="car" from="SC" to="CE" begin="0" end="900" period="exp(0.03333)" departLane="best" departSpeed="max" />
    <flow id="WN" type="car" from="WC" to="CN" begin="0" end="900" period="exp(0.03333)" departLane="best" departSpeed="max" />
    <flow id="WE" type="car" from="WC" to="CE" begin="0" end="900" period="exp(0.10000)" departLane="best" departSpeed="max" />
    <flow id="WS" type="car" from="WC" to="CS" begin="0" end="900" period="exp(0.03333)" departLane="best" departSpeed="max" />
</routes>
