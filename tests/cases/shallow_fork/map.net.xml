<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="200.00,120.00" convBoundary="0.00,0.00,400.00,120.00" origBoundary="-200.00,-120.00,200.00,2.00" projParameter="!"/>

    <edge id=":C_0" function="internal">
        <lane id=":C_0_0" index="0" speed="9.45" length="14.12" shape="191.31,111.00 194.08,113.49 196.75,115.89 199.62,117.66 203.00,118.25"/>
    </edge>
    <edge id=":C_1" function="internal">
        <lane id=":C_1_0" index="0" speed="13.89" length="14.15" shape="191.31,111.00 194.08,113.47 196.74,115.87 199.61,117.68 203.00,118.40"/>
    </edge>
    <edge id=":C_2" function="internal">
        <lane id=":C_2_0" index="0" speed="9.45" length="17.00" shape="186.00,118.40 203.00,118.25"/>
    </edge>
    <edge id=":C_3" function="internal">
        <lane id=":C_3_0" index="0" speed="13.89" length="17.00" shape="186.00,118.40 203.00,118.40"/>
    </edge>

    <edge id="CA" from="C" to="A" priority="-1">
        <lane id="CA_0" index="0" speed="13.89" length="197.00" shape="203.00,118.40 400.00,118.40"/>
    </edge>
    <edge id="CB" from="C" to="B" priority="-1">
        <lane id="CB_0" index="0" speed="5.00" length="197.17" shape="203.00,118.25 399.92,108.40"/>
    </edge>
    <edge id="SC" from="S" to="C" priority="-1">
        <lane id="SC_0" index="0" speed="13.89" length="179.69" shape="51.00,-1.25 191.31,111.00"/>
    </edge>
    <edge id="WC" from="W" to="C" priority="-1">
        <lane id="WC_0" index="0" speed="13.89" length="186.00" shape="0.00,118.40 186.00,118.40"/>
    </edge>

    <tlLogic id="C" type="static" programID="0" offset="0">
        <phase duration="42" state="GGrr"/>
        <phase duration="3"  state="yyrr"/>
        <phase duration="42" state="rrGG"/>
        <phase duration="3"  state="rryy"/>
    </tlLogic>

    <junction id="A" type="dead_end" x="400.00" y="120.00" incLanes="CA_0" intLanes="" shape="400.00,116.80 400.00,120.00"/>
    <junction id="B" type="dead_end" x="400.00" y="110.00" incLanes="CB_0" intLanes="" shape="399.84,106.80 400.00,110.00"/>
    <junction id="C" type="traffic_light" x="200.00" y="120.00" incLanes="SC_0 WC_0" intLanes=":C_0_0 :C_1_0 :C_2_0 :C_3_0" shape="186.00,111.00 186.00,122.00 203.00,122.00 203.00,111.00" customShape="1">
        <request index="0" response="0000" foes="0100" cont="0"/>
        <request index="1" response="0000" foes="1100" cont="0"/>
        <request index="2" response="0011" foes="0011" cont="0"/>
        <request index="3" response="0010" foes="0010" cont="0"/>
    </junction>
    <junction id="S" type="dead_end" x="50.00" y="0.00" incLanes="" intLanes="" shape="50.00,0.00 52.00,-2.50"/>
    <junction id="W" type="dead_end" x="0.00" y="120.00" incLanes="" intLanes="" shape="0.00,120.00 0.00,116.80"/>

    <connection from="SC" to="CB" fromLane="0" toLane="0" via=":C_0_0" tl="C" linkIndex="0" dir="s" state="O"/>
    <connection from="SC" to="CA" fromLane="0" toLane="0" via=":C_1_0" tl="C" linkIndex="1" dir="s" state="O"/>
    <connection from="WC" to="CB" fromLane="0" toLane="0" via=":C_2_0" tl="C" linkIndex="2" dir="s" state="o"/>
    <connection from="WC" to="CA" fromLane="0" toLane="0" via=":C_3_0" tl="C" linkIndex="3" dir="s" state="o"/>

    <connection from=":C_0" to="CB" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":C_1" to="CA" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":C_2" to="CB" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":C_3" to="CA" fromLane="0" toLane="0" dir="s" state="M"/>

</net>
