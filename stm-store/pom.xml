<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.opaline</groupId>
    <artifactId>opaline</artifactId>
    <version>1.2.0</version>
  </parent>

  <artifactId>stm-store</artifactId>
  <name>Opaline store</name>
  <description>Maps, queues and refs that survive a restart</description>

  <dependencies>
    <dependency>
      <groupId>dev.opaline</groupId>
      <artifactId>stm-collections</artifactId>
    </dependency>
    <dependency>
      <groupId>dev.opaline</groupId>
      <artifactId>stm-io</artifactId>
    </dependency>
    <dependency>
      <groupId>com.fasterxml.jackson.core</groupId>
      <artifactId>jackson-databind</artifactId>
    </dependency>
    <dependency>
      <groupId>com.fasterxml.jackson.datatype</groupId>
      <artifactId>jackson-datatype-jdk8</artifactId>
    </dependency>
    <dependency>
      <groupId>com.fasterxml.jackson.datatype</groupId>
      <artifactId>jackson-datatype-jsr310</artifactId>
    </dependency>
    <dependency>
      <groupId>com.h2database</groupId>
      <artifactId>h2</artifactId>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <executions>
          <!-- Other modules' test helpers, as source: the run scripts build no test jar. -->
          <execution>
            <id>default-testCompile</id>
            <configuration>
              <compileSourceRoots>
                <root>${project.basedir}/src/test/java</root>
                <root>${project.basedir}/../stm-core/src/test/java</root>
                <root>${project.basedir}/../stm-io/src/test/java</root>
              </compileSourceRoots>
              <testIncludes>
                <include>**/store/*.java</include>
                <include>**/ChildJvm.java</include>
                <include>**/FailingDisk.java</include>
                <include>**/PowerDisk.java</include>
                <include>**/Threads.java</include>
                <include>**/Warnings.java</include>
                <include>**/WatchedDisk.java</include>
              </testIncludes>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
