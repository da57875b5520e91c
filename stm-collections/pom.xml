<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.opaline</groupId>
    <artifactId>opaline</artifactId>
    <version>1.2.0</version>
  </parent>

  <artifactId>stm-collections</artifactId>
  <name>Opaline collections</name>
  <description>Transactional maps, sets, lists and queues</description>

  <dependencies>
    <dependency>
      <groupId>dev.opaline</groupId>
      <artifactId>stm-core</artifactId>
    </dependency>
    <dependency>
      <groupId>com.google.guava</groupId>
      <artifactId>guava-testlib</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.jetbrains.lincheck</groupId>
      <artifactId>lincheck</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.reactivestreams</groupId>
      <artifactId>reactive-streams-tck-flow</artifactId>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <executions>
          <!-- stm-core's test helpers, as source: the run scripts build no test jar. -->
          <execution>
            <id>default-testCompile</id>
            <configuration>
              <compileSourceRoots>
                <root>${project.basedir}/src/test/java</root>
                <root>${project.basedir}/../stm-core/src/test/java</root>
              </compileSourceRoots>
              <testIncludes>
                <include>**/collections/*.java</include>
                <include>**/matrix/*.java</include>
                <include>**/sync/*.java</include>
                <include>**/ChildJvm.java</include>
                <include>**/FlowTck.java</include>
                <include>**/Interference.java</include>
                <include>**/Scenarios.java</include>
                <include>**/Threads.java</include>
              </testIncludes>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
