<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS on a Wi-Fi mesh whose links come and go. See docs/your-drone.md. -->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>mesh</transport_id>
      <type>UDPv4</type>
      <!-- One frame a datagram: a fragmented one is lost whenever any piece is. -->
      <maxMessageSize>1400</maxMessageSize>
      <!-- Without this, ROS_STATIC_PEERS reaches only the first four processes on each host. -->
      <maxInitialPeersRange>32</maxInitialPeersRange>
      <!-- A neighbour that has flown off must not hold up a tick. -->
      <non_blocking_send>true</non_blocking_send>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="qute_mesh" is_default_profile="true">
    <rtps>
      <builtin>
        <discovery_config>
          <!-- Remember a drone that is out of range, so that a brief meeting needs no handshake. -->
          <leaseDuration><sec>1800</sec></leaseDuration>
          <leaseAnnouncement><sec>1</sec></leaseAnnouncement>
        </discovery_config>
      </builtin>
      <!-- See fastdds.xml. -->
      <propertiesPolicy><properties><property>
        <name>fastdds.type_propagation</name><value>registration_only</value>
      </property></properties></propertiesPolicy>
      <userTransports><transport_id>mesh</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
    </rtps>
  </participant>
</profiles>
