<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="200.00,150.00" convBoundary="0.00,0.00,470.00,300.00" origBoundary="-200.00,-150.00,270.00,150.00" projParameter="!"/>

    <edge id=":C_0" function="internal">
        <lane id=":C_0_0" index="0" speed="6.51" length="9.03" shape="198.40,163.60 198.05,161.15 197.00,159.40 195.25,158.35 192.80,158.00"/>
    </edge>
    <edge id=":C_1" function="internal">
        <lane id=":C_1_0" index="0" speed="13.89" length="27.20" shape="198.40,163.60 198.40,136.40"/>
    </edge>
    <edge id=":C_2" function="internal">
        <lane id=":C_2_0" index="0" speed="9.32" length="7.05" shape="198.40,163.60 198.95,156.95 199.08,156.59"/>
    </edge>
    <edge id=":C_16" function="internal">
        <lane id=":C_16_0" index="0" speed="9.32" length="12.57" shape="199.08,156.59 200.60,152.20 203.35,149.35 207.20,148.40"/>
    </edge>
    <edge id=":C_3" function="internal">
        <lane id=":C_3_0" index="0" speed="6.51" length="9.03" shape="207.20,158.00 204.75,158.35 203.00,159.40 201.95,161.15 201.60,163.60"/>
    </edge>
    <edge id=":C_4" function="internal">
        <lane id=":C_4_0" index="0" speed="13.89" length="14.40" shape="207.20,158.00 192.80,158.00"/>
        <lane id=":C_4_1" index="1" speed="13.89" length="14.40" shape="207.20,154.80 192.80,154.80"/>
        <lane id=":C_4_2" index="2" speed="13.89" length="14.40" shape="207.20,151.60 192.80,151.60"/>
    </edge>
    <edge id=":C_7" function="internal">
        <lane id=":C_7_0" index="0" speed="9.32" length="3.03" shape="207.20,151.60 204.26,150.87"/>
    </edge>
    <edge id=":C_17" function="internal">
        <lane id=":C_17_0" index="0" speed="9.32" length="16.60" shape="204.26,150.87 203.35,150.65 200.60,147.80 198.95,143.05 198.40,136.40"/>
    </edge>
    <edge id=":C_8" function="internal">
        <lane id=":C_8_0" index="0" speed="6.51" length="9.03" shape="201.60,136.40 201.95,138.85 203.00,140.60 204.75,141.65 207.20,142.00"/>
    </edge>
    <edge id=":C_9" function="internal">
        <lane id=":C_9_0" index="0" speed="13.89" length="27.20" shape="201.60,136.40 201.60,163.60"/>
    </edge>
    <edge id=":C_10" function="internal">
        <lane id=":C_10_0" index="0" speed="9.32" length="7.05" shape="201.60,136.40 201.05,143.05 200.92,143.41"/>
    </edge>
    <edge id=":C_18" function="internal">
        <lane id=":C_18_0" index="0" speed="9.32" length="12.57" shape="200.92,143.41 199.40,147.80 196.65,150.65 192.80,151.60"/>
    </edge>
    <edge id=":C_11" function="internal">
        <lane id=":C_11_0" index="0" speed="6.51" length="9.03" shape="192.80,142.00 195.25,141.65 197.00,140.60 198.05,138.85 198.40,136.40"/>
    </edge>
    <edge id=":C_12" function="internal">
        <lane id=":C_12_0" index="0" speed="13.89" length="14.40" shape="192.80,142.00 207.20,142.00"/>
        <lane id=":C_12_1" index="1" speed="13.89" length="14.40" shape="192.80,145.20 207.20,145.20"/>
        <lane id=":C_12_2" index="2" speed="13.89" length="14.40" shape="192.80,148.40 207.20,148.40"/>
    </edge>
    <edge id=":C_15" function="internal">
        <lane id=":C_15_0" index="0" speed="9.32" length="3.03" shape="192.80,148.40 195.74,149.13"/>
    </edge>
    <edge id=":C_19" function="internal">
        <lane id=":C_19_0" index="0" speed="9.32" length="16.60" shape="195.74,149.13 196.65,149.35 199.40,152.20 201.05,156.95 201.60,163.60"/>
    </edge>
    <edge id=":D_0" function="internal">
        <lane id=":D_0_0" index="0" speed="6.51" length="9.03" shape="268.40,163.60 268.05,161.15 267.00,159.40 265.25,158.35 262.80,158.00"/>
    </edge>
    <edge id=":D_1" function="internal">
        <lane id=":D_1_0" index="0" speed="13.89" length="27.20" shape="268.40,163.60 268.40,136.40"/>
    </edge>
    <edge id=":D_2" function="internal">
        <lane id=":D_2_0" index="0" speed="9.32" length="7.05" shape="268.40,163.60 268.95,156.95 269.08,156.59"/>
    </edge>
    <edge id=":D_16" function="internal">
        <lane id=":D_16_0" index="0" speed="9.32" length="12.57" shape="269.08,156.59 270.60,152.20 273.35,149.35 277.20,148.40"/>
    </edge>
    <edge id=":D_3" function="internal">
        <lane id=":D_3_0" index="0" speed="6.51" length="9.03" shape="277.20,158.00 274.75,158.35 273.00,159.40 271.95,161.15 271.60,163.60"/>
    </edge>
    <edge id=":D_4" function="internal">
        <lane id=":D_4_0" index="0" speed="13.89" length="14.40" shape="277.20,158.00 262.80,158.00"/>
        <lane id=":D_4_1" index="1" speed="13.89" length="14.40" shape="277.20,154.80 262.80,154.80"/>
        <lane id=":D_4_2" index="2" speed="13.89" length="14.40" shape="277.20,151.60 262.80,151.60"/>
    </edge>
    <edge id=":D_7" function="internal">
        <lane id=":D_7_0" index="0" speed="9.32" length="3.03" shape="277.20,151.60 274.26,150.87"/>
    </edge>
    <edge id=":D_17" function="internal">
        <lane id=":D_17_0" index="0" speed="9.32" length="16.60" shape="274.26,150.87 273.35,150.65 270.60,147.80 268.95,143.05 268.40,136.40"/>
    </edge>
    <edge id=":D_8" function="internal">
        <lane id=":D_8_0" index="0" speed="6.51" length="9.03" shape="271.60,136.40 271.95,138.85 273.00,140.60 274.75,141.65 277.20,142.00"/>
    </edge>
    <edge id=":D_9" function="internal">
        <lane id=":D_9_0" index="0" speed="13.89" length="27.20" shape="271.60,136.40 271.60,163.60"/>
    </edge>
    <edge id=":D_10" function="internal">
        <lane id=":D_10_0" index="0" speed="9.32" length="7.05" shape="271.60,136.40 271.05,143.05 270.92,143.41"/>
    </edge>
    <edge id=":D_18" function="internal">
        <lane id=":D_18_0" index="0" speed="9.32" length="12.57" shape="270.92,143.41 269.40,147.80 266.65,150.65 262.80,151.60"/>
    </edge>
    <edge id=":D_11" function="internal">
        <lane id=":D_11_0" index="0" speed="6.51" length="9.03" shape="262.80,142.00 265.25,141.65 267.00,140.60 268.05,138.85 268.40,136.40"/>
    </edge>
    <edge id=":D_12" function="internal">
        <lane id=":D_12_0" index="0" speed="13.89" length="14.40" shape="262.80,142.00 277.20,142.00"/>
        <lane id=":D_12_1" index="1" speed="13.89" length="14.40" shape="262.80,145.20 277.20,145.20"/>
        <lane id=":D_12_2" index="2" speed="13.89" length="14.40" shape="262.80,148.40 277.20,148.40"/>
    </edge>
    <edge id=":D_15" function="internal">
        <lane id=":D_15_0" index="0" speed="9.32" length="3.03" shape="262.80,148.40 265.74,149.13"/>
    </edge>
    <edge id=":D_19" function="internal">
        <lane id=":D_19_0" index="0" speed="9.32" length="16.60" shape="265.74,149.13 266.65,149.35 269.40,152.20 271.05,156.95 271.60,163.60"/>
    </edge>

    <edge id="CD" from="C" to="D" priority="-1">
        <lane id="CD_0" index="0" speed="13.89" length="55.60" shape="207.20,142.00 262.80,142.00"/>
        <lane id="CD_1" index="1" speed="13.89" length="55.60" shape="207.20,145.20 262.80,145.20"/>
        <lane id="CD_2" index="2" speed="13.89" length="55.60" shape="207.20,148.40 262.80,148.40"/>
    </edge>
    <edge id="CN" from="C" to="N" priority="-1">
        <lane id="CN_0" index="0" speed="13.89" length="136.40" shape="201.60,163.60 201.60,300.00"/>
    </edge>
    <edge id="CS" from="C" to="S" priority="-1">
        <lane id="CS_0" index="0" speed="13.89" length="136.40" shape="198.40,136.40 198.40,0.00"/>
    </edge>
    <edge id="CW" from="C" to="W" priority="-1">
        <lane id="CW_0" index="0" speed="13.89" length="192.80" shape="192.80,158.00 0.00,158.00"/>
        <lane id="CW_1" index="1" speed="13.89" length="192.80" shape="192.80,154.80 0.00,154.80"/>
        <lane id="CW_2" index="2" speed="13.89" length="192.80" shape="192.80,151.60 0.00,151.60"/>
    </edge>
    <edge id="DC" from="D" to="C" priority="-1">
        <lane id="DC_0" index="0" speed="13.89" length="55.60" shape="262.80,158.00 207.20,158.00"/>
        <lane id="DC_1" index="1" speed="13.89" length="55.60" shape="262.80,154.80 207.20,154.80"/>
        <lane id="DC_2" index="2" speed="13.89" length="55.60" shape="262.80,151.60 207.20,151.60"/>
    </edge>
    <edge id="DE" from="D" to="E" priority="-1">
        <lane id="DE_0" index="0" speed="13.89" length="192.80" shape="277.20,142.00 470.00,142.00"/>
        <lane id="DE_1" index="1" speed="13.89" length="192.80" shape="277.20,145.20 470.00,145.20"/>
        <lane id="DE_2" index="2" speed="13.89" length="192.80" shape="277.20,148.40 470.00,148.40"/>
    </edge>
    <edge id="DP" from="D" to="P" priority="-1">
        <lane id="DP_0" index="0" speed="13.89" length="136.40" shape="271.60,163.60 271.60,300.00"/>
    </edge>
    <edge id="DQ" from="D" to="Q" priority="-1">
        <lane id="DQ_0" index="0" speed="13.89" length="136.40" shape="268.40,136.40 268.40,0.00"/>
    </edge>
    <edge id="ED" from="E" to="D" priority="-1">
        <lane id="ED_0" index="0" speed="13.89" length="192.80" shape="470.00,158.00 277.20,158.00"/>
        <lane id="ED_1" index="1" speed="13.89" length="192.80" shape="470.00,154.80 277.20,154.80"/>
        <lane id="ED_2" index="2" speed="13.89" length="192.80" shape="470.00,151.60 277.20,151.60"/>
    </edge>
    <edge id="NC" from="N" to="C" priority="-1">
        <lane id="NC_0" index="0" speed="13.89" length="136.40" shape="198.40,300.00 198.40,163.60"/>
    </edge>
    <edge id="PD" from="P" to="D" priority="-1">
        <lane id="PD_0" index="0" speed="13.89" length="136.40" shape="268.40,300.00 268.40,163.60"/>
    </edge>
    <edge id="QD" from="Q" to="D" priority="-1">
        <lane id="QD_0" index="0" speed="13.89" length="136.40" shape="271.60,0.00 271.60,136.40"/>
    </edge>
    <edge id="SC" from="S" to="C" priority="-1">
        <lane id="SC_0" index="0" speed="13.89" length="136.40" shape="201.60,0.00 201.60,136.40"/>
    </edge>
    <edge id="WC" from="W" to="C" priority="-1">
        <lane id="WC_0" index="0" speed="13.89" length="192.80" shape="0.00,142.00 192.80,142.00"/>
        <lane id="WC_1" index="1" speed="13.89" length="192.80" shape="0.00,145.20 192.80,145.20"/>
        <lane id="WC_2" index="2" speed="13.89" length="192.80" shape="0.00,148.40 192.80,148.40"/>
    </edge>

    <tlLogic id="C" type="static" programID="0" offset="0">
        <phase duration="42" state="rrrGGGGgrrrGGGGg"/>
        <phase duration="3"  state="rrryyyyyrrryyyyy"/>
        <phase duration="42" state="GGgrrrrrGGgrrrrr"/>
        <phase duration="3"  state="yyyrrrrryyyrrrrr"/>
    </tlLogic>
    <tlLogic id="D" type="static" programID="0" offset="0">
        <phase duration="42" state="rrrGGGGgrrrGGGGg"/>
        <phase duration="3"  state="rrryyyyyrrryyyyy"/>
        <phase duration="42" state="GGgrrrrrGGgrrrrr"/>
        <phase duration="3"  state="yyyrrrrryyyrrrrr"/>
    </tlLogic>

    <junction id="C" type="traffic_light" x="200.00" y="150.00" incLanes="NC_0 DC_0 DC_1 DC_2 SC_0 WC_0 WC_1 WC_2" intLanes=":C_0_0 :C_1_0 :C_16_0 :C_3_0 :C_4_0 :C_4_1 :C_4_2 :C_17_0 :C_8_0 :C_9_0 :C_18_0 :C_11_0 :C_12_0 :C_12_1 :C_12_2 :C_19_0" shape="196.80,163.60 203.20,163.60 203.64,161.38 204.20,160.60 204.98,160.04 205.98,159.71 207.20,159.60 207.20,140.40 204.98,139.96 204.20,139.40 203.64,138.62 203.31,137.62 203.20,136.40 196.80,136.40 196.36,138.62 195.80,139.40 195.02,139.96 194.02,140.29 192.80,140.40 192.80,159.60 195.02,160.04 195.80,160.60 196.36,161.38 196.69,162.38">
        <request index="0"  response="0000000001110000" foes="0000000001110000" cont="0"/>
        <request index="1"  response="1111100011110000" foes="1111110011110000" cont="0"/>
        <request index="2"  response="1111001011110000" foes="1111001011110000" cont="1"/>
        <request index="3"  response="0000000000000000" foes="1000001000000000" cont="0"/>
        <request index="4"  response="0000000000000100" foes="1000011000000111" cont="0"/>
        <request index="5"  response="0000000000000100" foes="1000011000000111" cont="0"/>
        <request index="6"  response="0000010000000100" foes="1000011000000111" cont="0"/>
        <request index="7"  response="0111110000000100" foes="0111111000000110" cont="1"/>
        <request index="8"  response="0111000000000000" foes="0111000000000000" cont="0"/>
        <request index="9"  response="1111000011111000" foes="1111000011111100" cont="0"/>
        <request index="10" response="1111000011110010" foes="1111000011110010" cont="1"/>
        <request index="11" response="0000000000000000" foes="0000000010000010" cont="0"/>
        <request index="12" response="0000010000000000" foes="0000011110000110" cont="0"/>
        <request index="13" response="0000010000000000" foes="0000011110000110" cont="0"/>
        <request index="14" response="0000010000000100" foes="0000011110000110" cont="0"/>
        <request index="15" response="0000010001111100" foes="0000011001111110" cont="1"/>
    </junction>
    <junction id="D" type="traffic_light" x="270.00" y="150.00" incLanes="PD_0 ED_0 ED_1 ED_2 QD_0 CD_0 CD_1 CD_2" intLanes=":D_0_0 :D_1_0 :D_16_0 :D_3_0 :D_4_0 :D_4_1 :D_4_2 :D_17_0 :D_8_0 :D_9_0 :D_18_0 :D_11_0 :D_12_0 :D_12_1 :D_12_2 :D_19_0" shape="266.80,163.60 273.20,163.60 273.64,161.38 274.20,160.60 274.98,160.04 275.98,159.71 277.20,159.60 277.20,140.40 274.98,139.96 274.20,139.40 273.64,138.62 273.31,137.62 273.20,136.40 266.80,136.40 266.36,138.62 265.80,139.40 265.02,139.96 264.02,140.29 262.80,140.40 262.80,159.60 265.02,160.04 265.80,160.60 266.36,161.38 266.69,162.38">
        <request index="0"  response="0000000001110000" foes="0000000001110000" cont="0"/>
        <request index="1"  response="1111100011110000" foes="1111110011110000" cont="0"/>
        <request index="2"  response="1111001011110000" foes="1111001011110000" cont="1"/>
        <request index="3"  response="0000000000000000" foes="1000001000000000" cont="0"/>
        <request index="4"  response="0000000000000100" foes="1000011000000111" cont="0"/>
        <request index="5"  response="0000000000000100" foes="1000011000000111" cont="0"/>
        <request index="6"  response="0000010000000100" foes="1000011000000111" cont="0"/>
        <request index="7"  response="0111110000000100" foes="0111111000000110" cont="1"/>
        <request index="8"  response="0111000000000000" foes="0111000000000000" cont="0"/>
        <request index="9"  response="1111000011111000" foes="1111000011111100" cont="0"/>
        <request index="10" response="1111000011110010" foes="1111000011110010" cont="1"/>
        <request index="11" response="0000000000000000" foes="0000000010000010" cont="0"/>
        <request index="12" response="0000010000000000" foes="0000011110000110" cont="0"/>
        <request index="13" response="0000010000000000" foes="0000011110000110" cont="0"/>
        <request index="14" response="0000010000000100" foes="0000011110000110" cont="0"/>
        <request index="15" response="0000010001111100" foes="0000011001111110" cont="1"/>
    </junction>
    <junction id="E" type="dead_end" x="470.00" y="150.00" incLanes="DE_0 DE_1 DE_2" intLanes="" shape="470.00,150.00 470.00,140.40 470.00,150.00"/>
    <junction id="N" type="dead_end" x="200.00" y="300.00" incLanes="CN_0" intLanes="" shape="200.00,300.00 203.20,300.00 200.00,300.00"/>
    <junction id="P" type="dead_end" x="270.00" y="300.00" incLanes="DP_0" intLanes="" shape="270.00,300.00 273.20,300.00 270.00,300.00"/>
    <junction id="Q" type="dead_end" x="270.00" y="0.00" incLanes="DQ_0" intLanes="" shape="270.00,0.00 266.80,0.00 270.00,0.00"/>
    <junction id="S" type="dead_end" x="200.00" y="0.00" incLanes="CS_0" intLanes="" shape="200.00,0.00 196.80,0.00 200.00,0.00"/>
    <junction id="W" type="dead_end" x="0.00" y="150.00" incLanes="CW_0 CW_1 CW_2" intLanes="" shape="0.00,150.00 0.00,159.60 0.00,150.00"/>

    <junction id=":C_16_0" type="internal" x="199.08" y="156.59" incLanes=":C_2_0 SC_0" intLanes=":C_4_0 :C_4_1 :C_4_2 :C_7_0 :C_8_0 :C_9_0 :C_12_0 :C_12_1 :C_12_2 :C_15_0"/>
    <junction id=":C_17_0" type="internal" x="204.26" y="150.87" incLanes=":C_7_0 WC_0 WC_1 WC_2" intLanes=":C_1_0 :C_2_0 :C_9_0 :C_10_0 :C_11_0 :C_12_0 :C_12_1 :C_12_2"/>
    <junction id=":C_18_0" type="internal" x="200.92" y="143.41" incLanes=":C_10_0 NC_0" intLanes=":C_0_0 :C_1_0 :C_4_0 :C_4_1 :C_4_2 :C_7_0 :C_12_0 :C_12_1 :C_12_2 :C_15_0"/>
    <junction id=":C_19_0" type="internal" x="195.74" y="149.13" incLanes=":C_15_0 DC_0 DC_1 DC_2" intLanes=":C_1_0 :C_2_0 :C_3_0 :C_4_0 :C_4_1 :C_4_2 :C_9_0 :C_10_0"/>
    <junction id=":D_16_0" type="internal" x="269.08" y="156.59" incLanes=":D_2_0 QD_0" intLanes=":D_4_0 :D_4_1 :D_4_2 :D_7_0 :D_8_0 :D_9_0 :D_12_0 :D_12_1 :D_12_2 :D_15_0"/>
    <junction id=":D_17_0" type="internal" x="274.26" y="150.87" incLanes=":D_7_0 CD_0 CD_1 CD_2" intLanes=":D_1_0 :D_2_0 :D_9_0 :D_10_0 :D_11_0 :D_12_0 :D_12_1 :D_12_2"/>
    <junction id=":D_18_0" type="internal" x="270.92" y="143.41" incLanes=":D_10_0 PD_0" intLanes=":D_0_0 :D_1_0 :D_4_0 :D_4_1 :D_4_2 :D_7_0 :D_12_0 :D_12_1 :D_12_2 :D_15_0"/>
    <junction id=":D_19_0" type="internal" x="265.74" y="149.13" incLanes=":D_15_0 ED_0 ED_1 ED_2" intLanes=":D_1_0 :D_2_0 :D_3_0 :D_4_0 :D_4_1 :D_4_2 :D_9_0 :D_10_0"/>

    <connection from="CD" to="DQ" fromLane="0" toLane="0" via=":D_11_0" tl="D" linkIndex="11" dir="r" state="O"/>
    <connection from="CD" to="DE" fromLane="0" toLane="0" via=":D_12_0" tl="D" linkIndex="12" dir="s" state="O"/>
    <connection from="CD" to="DE" fromLane="1" toLane="1" via=":D_12_1" tl="D" linkIndex="13" dir="s" state="O"/>
    <connection from="CD" to="DE" fromLane="2" toLane="2" via=":D_12_2" tl="D" linkIndex="14" dir="s" state="O"/>
    <connection from="CD" to="DP" fromLane="2" toLane="0" via=":D_15_0" tl="D" linkIndex="15" dir="l" state="o"/>
    <connection from="DC" to="CN" fromLane="0" toLane="0" via=":C_3_0" tl="C" linkIndex="3" dir="r" state="O"/>
    <connection from="DC" to="CW" fromLane="0" toLane="0" via=":C_4_0" tl="C" linkIndex="4" dir="s" state="O"/>
    <connection from="DC" to="CW" fromLane="1" toLane="1" via=":C_4_1" tl="C" linkIndex="5" dir="s" state="O"/>
    <connection from="DC" to="CW" fromLane="2" toLane="2" via=":C_4_2" tl="C" linkIndex="6" dir="s" state="O"/>
    <connection from="DC" to="CS" fromLane="2" toLane="0" via=":C_7_0" tl="C" linkIndex="7" dir="l" state="o"/>
    <connection from="ED" to="DP" fromLane="0" toLane="0" via=":D_3_0" tl="D" linkIndex="3" dir="r" state="O"/>
    <connection from="ED" to="DC" fromLane="0" toLane="0" via=":D_4_0" tl="D" linkIndex="4" dir="s" state="O"/>
    <connection from="ED" to="DC" fromLane="1" toLane="1" via=":D_4_1" tl="D" linkIndex="5" dir="s" state="O"/>
    <connection from="ED" to="DC" fromLane="2" toLane="2" via=":D_4_2" tl="D" linkIndex="6" dir="s" state="O"/>
    <connection from="ED" to="DQ" fromLane="2" toLane="0" via=":D_7_0" tl="D" linkIndex="7" dir="l" state="o"/>
    <connection from="NC" to="CW" fromLane="0" toLane="0" via=":C_0_0" tl="C" linkIndex="0" dir="r" state="o"/>
    <connection from="NC" to="CS" fromLane="0" toLane="0" via=":C_1_0" tl="C" linkIndex="1" dir="s" state="o"/>
    <connection from="NC" to="CD" fromLane="0" toLane="2" via=":C_2_0" tl="C" linkIndex="2" dir="l" state="o"/>
    <connection from="PD" to="DC" fromLane="0" toLane="0" via=":D_0_0" tl="D" linkIndex="0" dir="r" state="o"/>
    <connection from="PD" to="DQ" fromLane="0" toLane="0" via=":D_1_0" tl="D" linkIndex="1" dir="s" state="o"/>
    <connection from="PD" to="DE" fromLane="0" toLane="2" via=":D_2_0" tl="D" linkIndex="2" dir="l" state="o"/>
    <connection from="QD" to="DE" fromLane="0" toLane="0" via=":D_8_0" tl="D" linkIndex="8" dir="r" state="o"/>
    <connection from="QD" to="DP" fromLane="0" toLane="0" via=":D_9_0" tl="D" linkIndex="9" dir="s" state="o"/>
    <connection from="QD" to="DC" fromLane="0" toLane="2" via=":D_10_0" tl="D" linkIndex="10" dir="l" state="o"/>
    <connection from="SC" to="CD" fromLane="0" toLane="0" via=":C_8_0" tl="C" linkIndex="8" dir="r" state="o"/>
    <connection from="SC" to="CN" fromLane="0" toLane="0" via=":C_9_0" tl="C" linkIndex="9" dir="s" state="o"/>
    <connection from="SC" to="CW" fromLane="0" toLane="2" via=":C_10_0" tl="C" linkIndex="10" dir="l" state="o"/>
    <connection from="WC" to="CS" fromLane="0" toLane="0" via=":C_11_0" tl="C" linkIndex="11" dir="r" state="O"/>
    <connection from="WC" to="CD" fromLane="0" toLane="0" via=":C_12_0" tl="C" linkIndex="12" dir="s" state="O"/>
    <connection from="WC" to="CD" fromLane="1" toLane="1" via=":C_12_1" tl="C" linkIndex="13" dir="s" state="O"/>
    <connection from="WC" to="CD" fromLane="2" toLane="2" via=":C_12_2" tl="C" linkIndex="14" dir="s" state="O"/>
    <connection from="WC" to="CN" fromLane="2" toLane="0" via=":C_15_0" tl="C" linkIndex="15" dir="l" state="o"/>

    <connection from=":C_0" to="CW" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":C_1" to="CS" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":C_2" to="CD" fromLane="0" toLane="2" via=":C_16_0" dir="l" state="m"/>
    <connection from=":C_16" to="CD" fromLane="0" toLane="2" dir="l" state="M"/>
    <connection from=":C_3" to="CN" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":C_4" to="CW" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":C_4" to="CW" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":C_4" to="CW" fromLane="2" toLane="2" dir="s" state="M"/>
    <connection from=":C_7" to="CS" fromLane="0" toLane="0" via=":C_17_0" dir="l" state="m"/>
    <connection from=":C_17" to="CS" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":C_8" to="CD" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":C_9" to="CN" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":C_10" to="CW" fromLane="0" toLane="2" via=":C_18_0" dir="l" state="m"/>
    <connection from=":C_18" to="CW" fromLane="0" toLane="2" dir="l" state="M"/>
    <connection from=":C_11" to="CS" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":C_12" to="CD" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":C_12" to="CD" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":C_12" to="CD" fromLane="2" toLane="2" dir="s" state="M"/>
    <connection from=":C_15" to="CN" fromLane="0" toLane="0" via=":C_19_0" dir="l" state="m"/>
    <connection from=":C_19" to="CN" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":D_0" to="DC" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":D_1" to="DQ" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":D_2" to="DE" fromLane="0" toLane="2" via=":D_16_0" dir="l" state="m"/>
    <connection from=":D_16" to="DE" fromLane="0" toLane="2" dir="l" state="M"/>
    <connection from=":D_3" to="DP" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":D_4" to="DC" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":D_4" to="DC" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":D_4" to="DC" fromLane="2" toLane="2" dir="s" state="M"/>
    <connection from=":D_7" to="DQ" fromLane="0" toLane="0" via=":D_17_0" dir="l" state="m"/>
    <connection from=":D_17" to="DQ" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":D_8" to="DE" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":D_9" to="DP" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":D_10" to="DC" fromLane="0" toLane="2" via=":D_18_0" dir="l" state="m"/>
    <connection from=":D_18" to="DC" fromLane="0" toLane="2" dir="l" state="M"/>
    <connection from=":D_11" to="DQ" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":D_12" to="DE" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":D_12" to="DE" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":D_12" to="DE" fromLane="2" toLane="2" dir="s" state="M"/>
    <connection from=":D_15" to="DP" fromLane="0" toLane="0" via=":D_19_0" dir="l" state="m"/>
    <connection from=":D_19" to="DP" fromLane="0" toLane="0" dir="l" state="M"/>

</net>
