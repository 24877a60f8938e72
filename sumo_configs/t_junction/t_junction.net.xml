<net xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">
    <location netOffset="300.00,300.00" convBoundary="0.00,0.00,600.00,300.00" origBoundary="-300.00,-300.00,300.00,-0.00" projParameter="!" />
    <edge id=":C_0" function="internal">
        <lane id=":C_0_0" index="0" speed="15.00" length="14.40" shape="307.20,301.60 292.80,301.60" />
    </edge>
    <edge id=":C_1" function="internal">
        <lane id=":C_1_0" index="0" speed="8.00" length="4.07" shape="307.20,301.60 303.35,301.05 303.20,300.96" />
    </edge>
    <edge id=":C_6" function="internal">
        <lane id=":C_6_0" index="0" speed="8.00" length="10.13" shape="303.20,300.96 300.60,299.40 298.95,296.65 298.40,292.80" />
    </edge>
    <edge id=":C_2" function="internal">
        <lane id=":C_2_0" index="0" speed="6.51" length="9.03" shape="301.60,292.80 301.95,295.25 303.00,297.00 304.75,298.05 307.20,298.40" />
    </edge>
    <edge id=":C_3" function="internal">
        <lane id=":C_3_0" index="0" speed="8.00" length="14.19" shape="301.60,292.80 301.05,296.65 299.40,299.40 296.65,301.05 292.80,301.60" />
    </edge>
    <edge id=":C_4" function="internal">
        <lane id=":C_4_0" index="0" speed="6.51" length="9.03" shape="292.80,298.40 295.25,298.05 297.00,297.00 298.05,295.25 298.40,292.80" />
    </edge>
    <edge id=":C_5" function="internal">
        <lane id=":C_5_0" index="0" speed="15.00" length="14.40" shape="292.80,298.40 307.20,298.40" />
    </edge>
    <edge id="CE" from="C" to="E" priority="-1">
        <lane id="CE_0" index="0" speed="15.00" length="292.80" shape="307.20,298.40 600.00,298.40" />
    </edge>
    <edge id="CS" from="C" to="S" priority="-1">
        <lane id="CS_0" index="0" speed="15.00" length="292.80" shape="298.40,292.80 298.40,0.00" />
    </edge>
    <edge id="CW" from="C" to="W" priority="-1">
        <lane id="CW_0" index="0" speed="15.00" length="292.80" shape="292.80,301.60 0.00,301.60" />
    </edge>
    <edge id="EC" from="E" to="C" priority="-1">
        <lane id="EC_0" index="0" speed="15.00" length="292.80" shape="600.00,301.60 307.20,301.60" />
    </edge>
    <edge id="SC" from="S" to="C" priority="-1">
        <lane id="SC_0" index="0" speed="15.00" length="292.80" shape="301.60,0.00 301.60,292.80" />
    </edge>
    <edge id="WC" from="W" to="C" priority="-1">
        <lane id="WC_0" index="0" speed="15.00" length="292.80" shape="0.00,298.40 292.80,298.40" />
    </edge>
    <tlLogic id="C" type="actuated" programID="0" offset="0">
        <phase duration="42" state="GgrrGG" minDur="6" maxDur="50" />
        <phase duration="3" state="yyrrGy" />
        <phase duration="42" state="rrGGGr" minDur="6" maxDur="50" />
        <phase duration="3" state="rryyGr" />
    </tlLogic>
    <junction id="C" type="traffic_light" x="300.00" y="300.00" incLanes="EC_0 SC_0 WC_0" intLanes=":C_0_0 :C_6_0 :C_2_0 :C_3_0 :C_4_0 :C_5_0" shape="307.20,303.20 307.20,296.80 304.98,296.36 304.20,295.80 303.64,295.02 303.31,294.02 303.20,292.80 296.80,292.80 296.36,295.02 295.80,295.80 295.02,296.36 294.02,296.69 292.80,296.80 292.80,303.20">
        <request index="0" response="000000" foes="001000" cont="0" />
        <request index="1" response="110000" foes="111000" cont="1" />
        <request index="2" response="100000" foes="100000" cont="0" />
        <request index="3" response="100011" foes="100011" cont="0" />
        <request index="4" response="000000" foes="000010" cont="0" />
        <request index="5" response="000000" foes="001110" cont="0" />
    </junction>
    <junction id="E" type="dead_end" x="600.00" y="300.00" incLanes="CE_0" intLanes="" shape="600.00,300.00 600.00,296.80 600.00,300.00" />
    <junction id="S" type="dead_end" x="300.00" y="0.00" incLanes="CS_0" intLanes="" shape="300.00,0.00 296.80,0.00 300.00,0.00" />
    <junction id="W" type="dead_end" x="0.00" y="300.00" incLanes="CW_0" intLanes="" shape="0.00,300.00 0.00,303.20 0.00,300.00" />
    <junction id=":C_6_0" type="internal" x="303.20" y="300.96" incLanes=":C_1_0 WC_0" intLanes=":C_3_0 :C_4_0 :C_5_0" />
    <connection from="EC" to="CW" fromLane="0" toLane="0" via=":C_0_0" tl="C" linkIndex="0" dir="s" state="O" />
    <connection from="EC" to="CS" fromLane="0" toLane="0" via=":C_1_0" tl="C" linkIndex="1" dir="l" state="o" />
    <connection from="SC" to="CE" fromLane="0" toLane="0" via=":C_2_0" tl="C" linkIndex="2" dir="r" state="o" />
    <connection from="SC" to="CW" fromLane="0" toLane="0" via=":C_3_0" tl="C" linkIndex="3" dir="l" state="o" />
    <connection from="WC" to="CS" fromLane="0" toLane="0" via=":C_4_0" tl="C" linkIndex="4" dir="r" state="O" />
    <connection from="WC" to="CE" fromLane="0" toLane="0" via=":C_5_0" tl="C" linkIndex="5" dir="s" state="O" />
    <connection from=":C_0" to="CW" fromLane="0" toLane="0" dir="s" state="M" />
    <connection from=":C_1" to="CS" fromLane="0" toLane="0" via=":C_6_0" dir="l" state="m" />
    <connection from=":C_6" to="CS" fromLane="0" toLane="0" dir="l" state="M" />
    <connection from=":C_2" to="CE" fromLane="0" toLane="0" dir="r" state="M" />
    <connection from=":C_3" to="CW" fromLane="0" toLane="0" dir="l" state="M" />
    <connection from=":C_4" to="CS" fromLane="0" toLane="0" dir="r" state="M" />
    <connection from=":C_5" to="CE" fromLane="0" toLane="0" dir="s" state="M" />
</net>
