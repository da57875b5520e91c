package dev.opaline.stm.weaver;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** Defines the classes that have certain prefixes itself, woven or as they are. */
final class WeavingLoader extends ClassLoader {
  private final List<String> prefixes;
  private final Weaver weaver;
  private final boolean weaves;

  /** The names of the classes that were changed. */
  final Set<String> woven = ConcurrentHashMap.newKeySet();

  /** The first prefix is included; with {@code weaves} false, nothing is changed. */
  WeavingLoader(boolean weaves, String... prefixes) {
    super(WeavingLoader.class.getClassLoader());
    this.prefixes = List.of(prefixes);
    this.weaves = weaves;
    weaver = new Weaver(getParent(), new Includes(List.of(prefixes[0] + "*")), warning -> {});
  }

  @Override
  protected synchronized Class<?> loadClass(String name, boolean resolve)
      throws ClassNotFoundException {
    if (prefixes.stream().noneMatch(name::startsWith)) {
      return super.loadClass(name, resolve);
    }
    Class<?> loaded = findLoadedClass(name);
    return loaded != null ? loaded : findClass(name);
  }

  @Override
  protected Class<?> findClass(String name) throws ClassNotFoundException {
    try (InputStream in = getParent().getResourceAsStream(name.replace('.', '/') + ".class")) {
      if (in == null) {
        throw new ClassNotFoundException(name);
      }
      byte[] bytes = in.readAllBytes();
      Weaver.Result changed = weaves ? weaver.weave(name, bytes) : null;
      if (changed != null) {
        woven.add(name);
        assertThat(weaver.weave(name, changed.bytes())).as("%s, woven again", name).isNull();
        bytes = changed.bytes();
      }
      return defineClass(name, bytes, 0, bytes.length);
    } catch (IOException e) {
      throw new ClassNotFoundException(name, e);
    }
  }
}
