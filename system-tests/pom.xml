<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.opaline</groupId>
    <artifactId>opaline</artifactId>
    <version>1.2.0</version>
  </parent>

  <artifactId>system-tests</artifactId>
  <name>Opaline system tests</name>
  <description>Tests of all modules together</description>

  <properties>
    <unpublished>true</unpublished>
  </properties>

  <dependencies>
    <dependency>
      <groupId>dev.opaline</groupId>
      <artifactId>stm-collections</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>dev.opaline</groupId>
      <artifactId>stm-store</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>dev.opaline</groupId>
      <artifactId>stm-io</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>dev.opaline</groupId>
      <artifactId>stm-weaver</artifactId>
      <version>${project.version}</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>com.tngtech.archunit</groupId>
      <artifactId>archunit</artifactId>
      <version>1.5.1</version>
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
                <include>**/histories/*.java</include>
                <include>**/keys/*.java</include>
                <include>**/system/*.java</include>
                <include>**/torture/*.java</include>
                <include>**/Interference.java</include>
                <include>**/Leftovers.java</include>
                <include>**/Threads.java</include>
              </testIncludes>
            </configuration>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <artifactId>maven-jar-plugin</artifactId>
        <configuration>
          <skipIfEmpty>true</skipIfEmpty>
        </configuration>
      </plugin>
      <plugin>
        <groupId>dev.opaline</groupId>
        <artifactId>opaline-maven-plugin</artifactId>
        <version>${project.version}</version>
        <executions>
          <execution>
            <goals>
              <goal>weave-tests</goal>
            </goals>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
