<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="300.00,300.00" convBoundary="0.00,0.00,600.00,600.00" origBoundary="-300.00,-300.00,300.00,300.00" projParameter="!"/>

    <edge id=":C_0" function="internal">
        <lane id=":C_0_0" index="0" speed="6.51" length="9.03" shape="292.00,313.60 291.65,311.15 290.60,309.40 288.85,308.35 286.40,308.00"/>
    </edge>
    <edge id=":C_1" function="internal">
        <lane id=":C_1_0" index="0" speed="15.00" length="27.20" shape="295.20,313.60 295.20,286.40"/>
    </edge>
    <edge id=":C_2" function="internal">
        <lane id=":C_2_0" index="0" speed="10.36" length="12.07" shape="298.40,313.60 299.35,306.95 302.10,302.36"/>
    </edge>
    <edge id=":C_12" function="internal">
        <lane id=":C_12_0" index="0" speed="10.36" length="12.44" shape="302.10,302.36 302.20,302.20 306.95,299.35 313.60,298.40"/>
    </edge>
    <edge id=":C_3" function="internal">
        <lane id=":C_3_0" index="0" speed="6.51" length="9.03" shape="313.60,308.00 311.15,308.35 309.40,309.40 308.35,311.15 308.00,313.60"/>
    </edge>
    <edge id=":C_4" function="internal">
        <lane id=":C_4_0" index="0" speed="15.00" length="27.20" shape="313.60,304.80 286.40,304.80"/>
    </edge>
    <edge id=":C_5" function="internal">
        <lane id=":C_5_0" index="0" speed="10.36" length="12.07" shape="313.60,301.60 306.95,300.65 302.36,297.90"/>
    </edge>
    <edge id=":C_13" function="internal">
        <lane id=":C_13_0" index="0" speed="10.36" length="12.44" shape="302.36,297.90 302.20,297.80 299.35,293.05 298.40,286.40"/>
    </edge>
    <edge id=":C_6" function="internal">
        <lane id=":C_6_0" index="0" speed="6.51" length="9.03" shape="308.00,286.40 308.35,288.85 309.40,290.60 311.15,291.65 313.60,292.00"/>
    </edge>
    <edge id=":C_7" function="internal">
        <lane id=":C_7_0" index="0" speed="15.00" length="27.20" shape="304.80,286.40 304.80,313.60"/>
    </edge>
    <edge id=":C_8" function="internal">
        <lane id=":C_8_0" index="0" speed="10.36" length="12.07" shape="301.60,286.40 300.65,293.05 297.90,297.64"/>
    </edge>
    <edge id=":C_14" function="internal">
        <lane id=":C_14_0" index="0" speed="10.36" length="12.44" shape="297.90,297.64 297.80,297.80 293.05,300.65 286.40,301.60"/>
    </edge>
    <edge id=":C_9" function="internal">
        <lane id=":C_9_0" index="0" speed="6.51" length="9.03" shape="286.40,292.00 288.85,291.65 290.60,290.60 291.65,288.85 292.00,286.40"/>
    </edge>
    <edge id=":C_10" function="internal">
        <lane id=":C_10_0" index="0" speed="15.00" length="27.20" shape="286.40,295.20 313.60,295.20"/>
    </edge>
    <edge id=":C_11" function="internal">
        <lane id=":C_11_0" index="0" speed="10.36" length="12.07" shape="286.40,298.40 293.05,299.35 297.64,302.10"/>
    </edge>
    <edge id=":C_15" function="internal">
        <lane id=":C_15_0" index="0" speed="10.36" length="12.44" shape="297.64,302.10 297.80,302.20 300.65,306.95 301.60,313.60"/>
    </edge>

    <edge id="CE" from="C" to="E" priority="-1">
        <lane id="CE_0" index="0" speed="15.00" length="286.40" shape="313.60,292.00 600.00,292.00"/>
        <lane id="CE_1" index="1" speed="15.00" length="286.40" shape="313.60,295.20 600.00,295.20"/>
        <lane id="CE_2" index="2" speed="15.00" length="286.40" shape="313.60,298.40 600.00,298.40"/>
    </edge>
    <edge id="CN" from="C" to="N" priority="-1">
        <lane id="CN_0" index="0" speed="15.00" length="286.40" shape="308.00,313.60 308.00,600.00"/>
        <lane id="CN_1" index="1" speed="15.00" length="286.40" shape="304.80,313.60 304.80,600.00"/>
        <lane id="CN_2" index="2" speed="15.00" length="286.40" shape="301.60,313.60 301.60,600.00"/>
    </edge>
    <edge id="CS" from="C" to="S" priority="-1">
        <lane id="CS_0" index="0" speed="15.00" length="286.40" shape="292.00,286.40 292.00,0.00"/>
        <lane id="CS_1" index="1" speed="15.00" length="286.40" shape="295.20,286.40 295.20,0.00"/>
        <lane id="CS_2" index="2" speed="15.00" length="286.40" shape="298.40,286.40 298.40,0.00"/>
    </edge>
    <edge id="CW" from="C" to="W" priority="-1">
        <lane id="CW_0" index="0" speed="15.00" length="286.40" shape="286.40,308.00 0.00,308.00"/>
        <lane id="CW_1" index="1" speed="15.00" length="286.40" shape="286.40,304.80 0.00,304.80"/>
        <lane id="CW_2" index="2" speed="15.00" length="286.40" shape="286.40,301.60 0.00,301.60"/>
    </edge>
    <edge id="EC" from="E" to="C" priority="-1">
        <lane id="EC_0" index="0" speed="15.00" length="286.40" shape="600.00,308.00 313.60,308.00"/>
        <lane id="EC_1" index="1" speed="15.00" length="286.40" shape="600.00,304.80 313.60,304.80"/>
        <lane id="EC_2" index="2" speed="15.00" length="286.40" shape="600.00,301.60 313.60,301.60"/>
    </edge>
    <edge id="NC" from="N" to="C" priority="-1">
        <lane id="NC_0" index="0" speed="15.00" length="286.40" shape="292.00,600.00 292.00,313.60"/>
        <lane id="NC_1" index="1" speed="15.00" length="286.40" shape="295.20,600.00 295.20,313.60"/>
        <lane id="NC_2" index="2" speed="15.00" length="286.40" shape="298.40,600.00 298.40,313.60"/>
    </edge>
    <edge id="SC" from="S" to="C" priority="-1">
        <lane id="SC_0" index="0" speed="15.00" length="286.40" shape="308.00,0.00 308.00,286.40"/>
        <lane id="SC_1" index="1" speed="15.00" length="286.40" shape="304.80,0.00 304.80,286.40"/>
        <lane id="SC_2" index="2" speed="15.00" length="286.40" shape="301.60,0.00 301.60,286.40"/>
    </edge>
    <edge id="WC" from="W" to="C" priority="-1">
        <lane id="WC_0" index="0" speed="15.00" length="286.40" shape="0.00,292.00 286.40,292.00"/>
        <lane id="WC_1" index="1" speed="15.00" length="286.40" shape="0.00,295.20 286.40,295.20"/>
        <lane id="WC_2" index="2" speed="15.00" length="286.40" shape="0.00,298.40 286.40,298.40"/>
    </edge>

    <tlLogic id="C" type="actuated" programID="0" offset="0">
        <phase duration="33" state="GGgGrrGGgGrr" minDur="6" maxDur="50"/>
        <phase duration="3"  state="yygyrryygyrr"/>
        <phase duration="6"  state="rrGrrrrrGrrr" minDur="6" maxDur="50"/>
        <phase duration="3"  state="rryrrrrryrrr"/>
        <phase duration="33" state="GrrGGgGrrGGg" minDur="6" maxDur="50"/>
        <phase duration="3"  state="yrryygyrryyg"/>
        <phase duration="6"  state="rrrrrGrrrrrG" minDur="6" maxDur="50"/>
        <phase duration="3"  state="rrrrryrrrrry"/>
    </tlLogic>

    <junction id="C" type="traffic_light" x="300.00" y="300.00" incLanes="NC_0 NC_1 NC_2 EC_0 EC_1 EC_2 SC_0 SC_1 SC_2 WC_0 WC_1 WC_2" intLanes=":C_0_0 :C_1_0 :C_12_0 :C_3_0 :C_4_0 :C_13_0 :C_6_0 :C_7_0 :C_14_0 :C_9_0 :C_10_0 :C_15_0" shape="290.40,313.60 309.60,313.60 310.04,311.38 310.60,310.60 311.38,310.04 312.38,309.71 313.60,309.60 313.60,290.40 311.38,289.96 310.60,289.40 310.04,288.62 309.71,287.62 309.60,286.40 290.40,286.40 289.96,288.62 289.40,289.40 288.62,289.96 287.62,290.29 286.40,290.40 286.40,309.60 288.62,310.04 289.40,310.60 289.96,311.38 290.29,312.38">
        <request index="0"  response="000000000000" foes="000000000000" cont="0"/>
        <request index="1"  response="100000000000" foes="110100010000" cont="0"/>
        <request index="2"  response="100010100000" foes="100010110000" cont="1"/>
        <request index="3"  response="000000000000" foes="000000000000" cont="0"/>
        <request index="4"  response="000010000110" foes="100010000110" cont="0"/>
        <request index="5"  response="010110000100" foes="010110000100" cont="1"/>
        <request index="6"  response="000000000000" foes="000000000000" cont="0"/>
        <request index="7"  response="000000100000" foes="010000110100" cont="0"/>
        <request index="8"  response="100000100010" foes="110000100010" cont="1"/>
        <request index="9"  response="000000000000" foes="000000000000" cont="0"/>
        <request index="10" response="000110000010" foes="000110100010" cont="0"/>
        <request index="11" response="000100010110" foes="000100010110" cont="1"/>
    </junction>
    <junction id="E" type="dead_end" x="600.00" y="300.00" incLanes="CE_0 CE_1 CE_2" intLanes="" shape="600.00,300.00 600.00,290.40 600.00,300.00"/>
    <junction id="N" type="dead_end" x="300.00" y="600.00" incLanes="CN_0 CN_1 CN_2" intLanes="" shape="300.00,600.00 309.60,600.00 300.00,600.00"/>
    <junction id="S" type="dead_end" x="300.00" y="0.00" incLanes="CS_0 CS_1 CS_2" intLanes="" shape="300.00,0.00 290.40,0.00 300.00,0.00"/>
    <junction id="W" type="dead_end" x="0.00" y="300.00" incLanes="CW_0 CW_1 CW_2" intLanes="" shape="0.00,300.00 0.00,309.60 0.00,300.00"/>

    <junction id=":C_12_0" type="internal" x="302.10" y="302.36" incLanes=":C_2_0 SC_1" intLanes=":C_4_0 :C_5_0 :C_7_0 :C_11_0"/>
    <junction id=":C_13_0" type="internal" x="302.36" y="297.90" incLanes=":C_5_0 WC_1" intLanes=":C_2_0 :C_7_0 :C_8_0 :C_10_0"/>
    <junction id=":C_14_0" type="internal" x="297.90" y="297.64" incLanes=":C_8_0 NC_1" intLanes=":C_1_0 :C_5_0 :C_10_0 :C_11_0"/>
    <junction id=":C_15_0" type="internal" x="297.64" y="302.10" incLanes=":C_11_0 EC_1" intLanes=":C_1_0 :C_2_0 :C_4_0 :C_8_0"/>

    <connection from="EC" to="CN" fromLane="0" toLane="0" via=":C_3_0" tl="C" linkIndex="3" dir="r" state="O"/>
    <connection from="EC" to="CW" fromLane="1" toLane="1" via=":C_4_0" tl="C" linkIndex="4" dir="s" state="o"/>
    <connection from="EC" to="CS" fromLane="2" toLane="2" via=":C_5_0" tl="C" linkIndex="5" dir="l" state="o"/>
    <connection from="NC" to="CW" fromLane="0" toLane="0" via=":C_0_0" tl="C" linkIndex="0" dir="r" state="O"/>
    <connection from="NC" to="CS" fromLane="1" toLane="1" via=":C_1_0" tl="C" linkIndex="1" dir="s" state="O"/>
    <connection from="NC" to="CE" fromLane="2" toLane="2" via=":C_2_0" tl="C" linkIndex="2" dir="l" state="o"/>
    <connection from="SC" to="CE" fromLane="0" toLane="0" via=":C_6_0" tl="C" linkIndex="6" dir="r" state="O"/>
    <connection from="SC" to="CN" fromLane="1" toLane="1" via=":C_7_0" tl="C" linkIndex="7" dir="s" state="O"/>
    <connection from="SC" to="CW" fromLane="2" toLane="2" via=":C_8_0" tl="C" linkIndex="8" dir="l" state="o"/>
    <connection from="WC" to="CS" fromLane="0" toLane="0" via=":C_9_0" tl="C" linkIndex="9" dir="r" state="O"/>
    <connection from="WC" to="CE" fromLane="1" toLane="1" via=":C_10_0" tl="C" linkIndex="10" dir="s" state="o"/>
    <connection from="WC" to="CN" fromLane="2" toLane="2" via=":C_11_0" tl="C" linkIndex="11" dir="l" state="o"/>

    <connection from=":C_0" to="CW" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":C_1" to="CS" fromLane="0" toLane="1" dir="s" state="M"/>
    <connection from=":C_2" to="CE" fromLane="0" toLane="2" via=":C_12_0" dir="l" state="m"/>
    <connection from=":C_12" to="CE" fromLane="0" toLane="2" dir="l" state="M"/>
    <connection from=":C_3" to="CN" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":C_4" to="CW" fromLane="0" toLane="1" dir="s" state="M"/>
    <connection from=":C_5" to="CS" fromLane="0" toLane="2" via=":C_13_0" dir="l" state="m"/>
    <connection from=":C_13" to="CS" fromLane="0" toLane="2" dir="l" state="M"/>
    <connection from=":C_6" to="CE" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":C_7" to="CN" fromLane="0" toLane="1" dir="s" state="M"/>
    <connection from=":C_8" to="CW" fromLane="0" toLane="2" via=":C_14_0" dir="l" state="m"/>
    <connection from=":C_14" to="CW" fromLane="0" toLane="2" dir="l" state="M"/>
    <connection from=":C_9" to="CS" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":C_10" to="CE" fromLane="0" toLane="1" dir="s" state="M"/>
    <connection from=":C_11" to="CN" fromLane="0" toLane="2" via=":C_15_0" dir="l" state="m"/>
    <connection from=":C_15" to="CN" fromLane="0" toLane="2" dir="l" state="M"/>

</net>
