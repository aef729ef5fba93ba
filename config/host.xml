<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS on this host alone, for a drone with a link. Unlike
     ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST, it does not stop at 32 processes. -->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>host</transport_id>
      <type>UDPv4</type>
      <maxInitialPeersRange>119</maxInitialPeersRange>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="qute_host" is_default_profile="true">
    <rtps>
      <builtin>
        <metatrafficUnicastLocatorList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </metatrafficUnicastLocatorList>
        <initialPeersList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </initialPeersList>
        <mutation_tries>119</mutation_tries>
      </builtin>
      <!-- See fastdds.xml. -->
      <propertiesPolicy><properties><property>
        <name>fastdds.type_propagation</name><value>registration_only</value>
      </property></properties></propertiesPolicy>
      <userTransports><transport_id>host</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
    </rtps>
  </participant>
</profiles>
