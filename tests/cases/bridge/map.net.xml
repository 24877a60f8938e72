<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="200.00,200.00" convBoundary="0.00,0.00,400.00,400.00" origBoundary="-200.00,-200.00,200.00,200.00" projParameter="!"/>

    <edge id=":C_0" function="internal">
        <lane id=":C_0_0" index="0" speed="13.89" length="11.20" shape="198.40,204.00 198.40,192.80"/>
    </edge>
    <edge id=":C_1" function="internal">
        <lane id=":C_1_0" index="0" speed="6.51" length="9.03" shape="198.40,204.00 198.75,201.55 199.80,199.80 201.55,198.75 204.00,198.40"/>
    </edge>
    <edge id=":C_2" function="internal">
        <lane id=":C_2_0" index="0" speed="6.51" length="9.03" shape="192.80,198.40 195.25,198.05 197.00,197.00 198.05,195.25 198.40,192.80"/>
    </edge>
    <edge id=":C_3" function="internal">
        <lane id=":C_3_0" index="0" speed="13.89" length="11.20" shape="192.80,198.40 204.00,198.40"/>
    </edge>

    <edge id="CE" from="C" to="E" priority="-1">
        <lane id="CE_0" index="0" speed="13.89" length="196.00" shape="204.00,198.40 400.00,198.40"/>
    </edge>
    <edge id="CS" from="C" to="S" priority="-1">
        <lane id="CS_0" index="0" speed="13.89" length="192.80" shape="198.40,192.80 198.40,0.00"/>
    </edge>
    <edge id="NC" from="N" to="C" priority="-1">
        <lane id="NC_0" index="0" speed="13.89" length="196.00" shape="198.40,400.00 198.40,204.00"/>
    </edge>
    <edge id="PQ" from="P" to="Q" priority="-1">
        <lane id="PQ_0" index="0" speed="28.00" length="400.00" shape="0.00,220.20 400.00,220.20"/>
        <lane id="PQ_1" index="1" speed="28.00" length="400.00" shape="0.00,223.40 400.00,223.40"/>
    </edge>
    <edge id="WC" from="W" to="C" priority="-1">
        <lane id="WC_0" index="0" speed="13.89" length="192.80" shape="0.00,198.40 192.80,198.40"/>
    </edge>

    <tlLogic id="C" type="static" programID="0" offset="0">
        <phase duration="42" state="GGrr"/>
        <phase duration="3"  state="yyrr"/>
        <phase duration="42" state="rrGG"/>
        <phase duration="3"  state="rryy"/>
    </tlLogic>

    <junction id="C" type="traffic_light" x="200.00" y="200.00" incLanes="NC_0 WC_0" intLanes=":C_0_0 :C_1_0 :C_2_0 :C_3_0" shape="196.80,204.00 200.00,204.00 200.44,201.78 201.00,201.00 201.78,200.44 202.78,200.11 204.00,200.00 204.00,196.80 201.78,196.36 201.00,195.80 200.44,195.02 200.11,194.02 200.00,192.80 196.80,192.80 196.36,195.02 195.80,195.80 195.02,196.36 194.02,196.69 192.80,196.80 192.80,200.00 195.02,200.44 195.80,201.00 196.36,201.78 196.69,202.78">
        <request index="0" response="1100" foes="1100" cont="0"/>
        <request index="1" response="1000" foes="1000" cont="0"/>
        <request index="2" response="0000" foes="0001" cont="0"/>
        <request index="3" response="0000" foes="0011" cont="0"/>
    </junction>
    <junction id="E" type="dead_end" x="400.00" y="200.00" incLanes="CE_0" intLanes="" shape="400.00,196.80 400.00,200.00"/>
    <junction id="N" type="dead_end" x="200.00" y="400.00" incLanes="" intLanes="" shape="200.00,400.00 196.80,400.00"/>
    <junction id="P" type="dead_end" x="0.00" y="225.00" incLanes="" intLanes="" shape="0.00,225.00 0.00,218.60"/>
    <junction id="Q" type="dead_end" x="400.00" y="225.00" incLanes="PQ_0 PQ_1" intLanes="" shape="400.00,218.60 400.00,225.00"/>
    <junction id="S" type="dead_end" x="200.00" y="0.00" incLanes="CS_0" intLanes="" shape="196.80,0.00 200.00,0.00"/>
    <junction id="W" type="dead_end" x="0.00" y="200.00" incLanes="" intLanes="" shape="0.00,200.00 0.00,196.80"/>

    <connection from="NC" to="CS" fromLane="0" toLane="0" via=":C_0_0" tl="C" linkIndex="0" dir="s" state="o"/>
    <connection from="NC" to="CE" fromLane="0" toLane="0" via=":C_1_0" tl="C" linkIndex="1" dir="l" state="o"/>
    <connection from="WC" to="CS" fromLane="0" toLane="0" via=":C_2_0" tl="C" linkIndex="2" dir="r" state="O"/>
    <connection from="WC" to="CE" fromLane="0" toLane="0" via=":C_3_0" tl="C" linkIndex="3" dir="s" state="O"/>

    <connection from=":C_0" to="CS" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":C_1" to="CE" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":C_2" to="CS" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":C_3" to="CE" fromLane="0" toLane="0" dir="s" state="M"/>

</net>
