package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.CHECKCAST;
import static org.objectweb.asm.Opcodes.INVOKESTATIC;

import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.JarURLConnection;
import java.net.URI;
import java.net.URL;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.TypeInsnNode;

/**
 * The methods through which transactional classes hand out arrays to callers that know only a
 * supertype, such as an interface. Those callers must be woven too.
 */
final class Handouts {
  private final Hierarchy classes;

  /** For each supertype and method name, the descriptors of the arrays. */
  private final Map<String, Set<String>> arrays = new ConcurrentHashMap<>();

  /** For each such key and array, a class that makes that call and was left as it is. */
  private final Map<String, String> passedOver = new ConcurrentHashMap<>();

  private final Set<String> searched = ConcurrentHashMap.newKeySet();

  Handouts(Hierarchy classes) {
    this.classes = classes;
  }

  /** Notes what a class hands out, and returns the supertypes and methods, as {@code Type.name}. */
  Set<String> learn(ClassNode node) {
    Set<String> keys = new LinkedHashSet<>();
    if (!classes.hasArrays(node.name)) {
      return keys;
    }
    for (MethodNode method : node.methods) {
      for (AbstractInsnNode each : method.instructions) {
        if (each instanceof InvokeDynamicInsnNode site
            && site.bsm.getOwner().equals(Code.LAMBDA.getOwner())) {
          add(
              Type.getReturnType(site.desc).getInternalName(),
              site.name,
              site.bsmArgs[2].toString(),
              keys);
        }
      }
    }
    for (ClassInfo each : classes.lineOf(node.name)) {
      for (String method : each.jdk() ? Set.<String>of() : each.methods()) {
        add(node.name, method.substring(0, method.indexOf('(')), method, keys);
      }
    }
    return keys;
  }

  private void add(String type, String name, String descriptor, Set<String> keys) {
    String result = descriptor.substring(descriptor.indexOf(')') + 1);
    if (!result.startsWith("[")) {
      return;
    }
    for (String supertype : classes.supertypesOf(type)) {
      if (!classes.hasState(supertype)) {
        arrays
            .computeIfAbsent(supertype + "." + name, key -> ConcurrentHashMap.newKeySet())
            .add(result);
        keys.add(supertype + "." + name);
      }
    }
  }

  /** The array that the call gets, if an override could have handed it out. */
  static @Nullable String resultOf(MethodInsnNode call) {
    if (call.getOpcode() == INVOKESTATIC || call.name.equals("clone")) {
      return null;
    }
    if (call.desc.contains(")[")) {
      return Hierarchy.isOfJdk(call.owner) ? null : call.desc.substring(call.desc.indexOf(')') + 1);
    }
    return call.getNext() instanceof TypeInsnNode cast
            && cast.getOpcode() == CHECKCAST
            && cast.desc.startsWith("[")
        ? cast.desc
        : null;
  }

  boolean mayCover(MethodInsnNode call) {
    return !arrays.isEmpty() && arrays.containsKey(call.owner + "." + call.name);
  }

  boolean covers(MethodInsnNode call) {
    String result = mayCover(call) ? resultOf(call) : null;
    return result != null
        && arrays.getOrDefault(call.owner + "." + call.name, Set.of()).contains(result);
  }

  void notePassedOver(String caller, MethodInsnNode call) {
    String result = resultOf(call);
    if (result != null) {
      passedOver.putIfAbsent(call.owner + "." + call.name + result, caller);
    }
  }

  /** A class that has called for this key, and was left as it is; each is told once. */
  @Nullable String takePassedOver(String key) {
    String caller = null;
    for (String result : arrays.getOrDefault(key, Set.of())) {
      caller = caller != null ? caller : passedOver.remove(key + result);
    }
    return caller;
  }

  /** The folder or jar that holds a class, as the start of a URL; null if there is none. */
  @Nullable String homeOf(String name) {
    URL file = Hierarchy.isOfJdk(name) ? null : classes.fileOf(name);
    if (file == null) {
      return null;
    }
    String home = file.toString();
    for (int i = name.split("/", -1).length; i > 0; i--) {
      home = home.substring(0, Math.max(0, home.lastIndexOf('/')));
    }
    return home + "/";
  }

  /** Learns from the classes in the same folder or jar as this one, which may load only later. */
  void searchAround(String name) {
    String home = name.startsWith(Names.LIBRARY) ? null : homeOf(name);
    if (home == null || !searched.add(home)) {
      return;
    }
    try {
      for (String file : filesIn(URI.create(home))) {
        String other =
            file.endsWith(".class") ? file.substring(0, file.length() - ".class".length()) : null;
        ClassNode node = other != null && classes.hasArrays(other) ? classes.withCode(other) : null;
        if (node != null) {
          learn(node);
        }
      }
    } catch (IOException | UncheckedIOException | IllegalArgumentException | WeavingException e) {
      // What was missed is still warned of when it loads.
    }
  }

  private static List<String> filesIn(URI home) throws IOException {
    if (home.getScheme().equals("file")) {
      Path folder = Path.of(home);
      try (Stream<Path> files = Files.walk(folder)) {
        return files
            .map(file -> folder.relativize(file).toString().replace(File.separatorChar, '/'))
            .toList();
      }
    }
    if (!home.getScheme().equals("jar")
        || !(home.toURL().openConnection() instanceof JarURLConnection connection)) {
      return List.of();
    }
    connection.setUseCaches(false);
    try (JarFile jar = connection.getJarFile()) {
      return jar.stream().map(JarEntry::getName).toList();
    }
  }
}
