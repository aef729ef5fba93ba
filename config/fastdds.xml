<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS with its defaults, less the service that looks up other processes' message types.
     In Fast DDS 3 that service can crash a process while it discovers others, and ROS does not
     use it. Our nodes load this file unless you name a profile. If you do, copy the property. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="qute_default" is_default_profile="true">
    <rtps>
      <propertiesPolicy><properties><property>
        <name>fastdds.type_propagation</name><value>registration_only</value>
      </property></properties></propertiesPolicy>
    </rtps>
  </participant>
</profiles>
