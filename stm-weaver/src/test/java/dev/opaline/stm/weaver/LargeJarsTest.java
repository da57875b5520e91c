package dev.opaline.stm.weaver;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.lang.reflect.Member;
import java.lang.reflect.Modifier;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import java.util.zip.ZipFile;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Every class of whole libraries is woven, passes the JVM's verifier and keeps its shape. */
class LargeJarsTest {
  @ParameterizedTest
  @CsvSource({
    "com.google.common., com.google.common.collect.Lists, 1500",
    "org.assertj.core., org.assertj.core.api.Assertions, 700",
    "org.apache.commons.collections4., org.apache.commons.collections4.Bag, 500"
  })
  @Tag("slow")
  void everyClassVerifies(String prefix, Class<?> sample, int least) throws Exception {
    WeavingLoader plain = new WeavingLoader(false, prefix);
    WeavingLoader weaving = new WeavingLoader(true, prefix);
    for (String name : classesBeside(sample, prefix)) {
      // Listing the members links the class, which verifies it.
      assertThat(shapeOf(weaving.loadClass(name)))
          .as(name)
          .isEqualTo(shapeOf(plain.loadClass(name)));
    }
    assertThat(weaving.woven).hasSizeGreaterThan(least);
  }

  private static List<String> classesBeside(Class<?> sample, String prefix) throws Exception {
    try (ZipFile jar =
        new ZipFile(new File(sample.getProtectionDomain().getCodeSource().getLocation().toURI()))) {
      return jar.stream()
          .map(entry -> entry.getName().replace('/', '.'))
          .filter(name -> name.startsWith(prefix) && name.endsWith(".class") && !name.contains("-"))
          .map(name -> name.substring(0, name.length() - ".class".length()))
          .toList();
    }
  }

  private static List<String> shapeOf(Class<?> type) {
    Stream<String> members =
        Stream.<Member[]>of(
                type.getDeclaredFields(), type.getDeclaredMethods(), type.getDeclaredConstructors())
            .flatMap(Arrays::stream)
            .filter(member -> !(member.isSynthetic() && Modifier.isPrivate(member.getModifiers())))
            .map(Object::toString)
            .sorted();
    return Stream.concat(
            Stream.of(type.getSuperclass() + Arrays.toString(type.getInterfaces())), members)
        .toList();
  }
}
