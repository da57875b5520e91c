package dev.opaline.stm.weaver;

import static dev.opaline.stm.weaver.Project.AGENT;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.nio.file.Path;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** The same programs give the same results and exceptions with the agent and without it. */
class DifferentialIT {
  private Project project;

  @BeforeEach
  void open(@TempDir Path folder) {
    project = new Project(folder);
  }

  static IntStream releases() {
    return IntStream.of(8, 17, Runtime.version().feature()).distinct();
  }

  private void assertSame(String include, String path, String main, int leastLines)
      throws Exception {
    Project.Run plain = project.java("-cp", path, main);
    Project.Run woven = project.java(AGENT + "=include=" + include, "-cp", path, main);
    assertThat(plain.status()).as(plain.output()).isZero();
    assertThat(plain.output().lines()).hasSizeGreaterThan(leastLines).startsWith("woven: false");
    assertThat(woven.output().lines().filter(line -> !line.startsWith("Opaline agent: warning")))
        .containsExactlyElementsOf(
            plain.output().replace("woven: false", "woven: true").lines().toList());
  }

  private void compile(int release, String file, String path) {
    Project.javac(
        "--release",
        release,
        "-nowarn",
        "-cp",
        path,
        "-d",
        project.classes,
        Path.of("src", "test", "programs", file));
  }

  @ParameterizedTest
  @MethodSource("releases")
  void programs(int release) throws Exception {
    compile(release, "Programs.java", Project.pathOf());
    assertSame("Programs", Project.pathOf(project.classes), "Programs", 100);
  }

  @ParameterizedTest
  @MethodSource("releases")
  @Tag("slow")
  void librarySuites(int release) throws Exception {
    String path = project.classes + File.pathSeparator + System.getProperty("java.class.path");
    compile(release, "Libraries.java", path);
    assertSame(
        "Libraries,org.apache.commons.collections4.*,com.google.common.collect.Tree*,com.google.common.collect.HashBiMap",
        path,
        "Libraries",
        3_000);
  }
}
