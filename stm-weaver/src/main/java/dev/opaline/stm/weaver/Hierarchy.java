package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_PUBLIC;
import static org.objectweb.asm.Opcodes.V1_8;

import java.io.IOException;
import java.io.InputStream;
import java.lang.ref.WeakReference;
import java.net.URL;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;

/** The classes that one class loader sees. They are read as resources, and never loaded. */
final class Hierarchy {
  /** Damaged files could make a class its own superclass. */
  private static final int DEEPEST = 1_000;

  private static final List<String> JDK_PREFIXES =
      List.of("javax/", "jdk/", "sun/", "com/sun/", "org/w3c/", "org/xml/", "org/ietf/");

  /** Weak, since the agent keeps a hierarchy for as long as its loader lives. */
  private final WeakReference<ClassLoader> loader;

  private final @Nullable Hierarchy parent;
  private final Predicate<String> included;
  private final Map<String, Optional<ClassInfo>> known = new ConcurrentHashMap<>();

  private volatile @Nullable Boolean servesFiles;

  /** A field, as the JVM would resolve it. */
  record Field(String declarer, ClassInfo.Kind kind) {}

  /** Made at first need, which many programs never have. */
  private static final class Jdk {
    static final Set<String> PACKAGES = new HashSet<>();

    static {
      for (Module module : ModuleLayer.boot().modules()) {
        ClassLoader loader = module.getClassLoader();
        if (loader == null || loader == ClassLoader.getPlatformClassLoader()) {
          PACKAGES.addAll(module.getPackages());
        }
      }
    }
  }

  /** The {@code parent} is that of the loader's parent, where classes are woven as they load. */
  Hierarchy(ClassLoader loader, @Nullable Hierarchy parent, Predicate<String> included) {
    this.loader = new WeakReference<>(loader);
    this.parent = parent;
    this.included = included;
  }

  /** An array counts too. */
  static boolean isOfJdk(String name) {
    if (name.startsWith("java/") || name.startsWith("[")) {
      return true;
    }
    for (String prefix : JDK_PREFIXES) {
      if (name.startsWith(prefix)) {
        return Jdk.PACKAGES.contains(Names.show(name.substring(0, name.lastIndexOf('/'))));
      }
    }
    return false;
  }

  boolean isIncluded(String name) {
    return included.test(name);
  }

  /** Takes a class's own bytes over whatever resource has its name. */
  ClassInfo learn(ClassNode node) {
    ClassInfo info = ClassInfo.of(node, false, included.test(node.name));
    known.put(node.name, Optional.of(info));
    return info;
  }

  /** Whether someone has looked for the class in vain. */
  boolean wasMissed(String name) {
    Optional<ClassInfo> info = known.get(name);
    return info != null && info.isEmpty();
  }

  /** Null if the class is missing. */
  @Nullable ClassInfo find(@Nullable String name) {
    if (name == null || name.startsWith("[")) {
      return null;
    }
    Optional<ClassInfo> info = known.get(name);
    if (info == null) { // not computeIfAbsent: reading a resource may load classes, and come back
      boolean ofJdk = isOfJdk(name);
      ClassNode node =
          read(
              ofJdk ? ClassLoader.getPlatformClassLoader() : loader.get(),
              name,
              ClassReader.SKIP_CODE | ClassReader.SKIP_DEBUG);
      info =
          node == null
              ? Optional.empty()
              : Optional.of(ClassInfo.of(node, ofJdk, included.test(name)));
      known.putIfAbsent(name, info);
    }
    return info.isEmpty() && parent != null ? parent.find(name) : info.orElse(null);
  }

  @Nullable ClassNode withCode(String name) {
    return read(loader.get(), name, ClassReader.SKIP_DEBUG | ClassReader.SKIP_FRAMES);
  }

  /** Null if the loader has no such file. */
  @Nullable URL fileOf(String name) {
    ClassLoader from = loader.get();
    return from == null ? null : from.getResource(name + ".class");
  }

  /**
   * Whether the loader serves the files of its classes, judged by the first that is asked about.
   */
  boolean servesFiles(String name) {
    Boolean serves = servesFiles;
    if (serves == null) {
      serves = fileOf(name) != null;
      servesFiles = serves;
    }
    return serves;
  }

  private static @Nullable ClassNode read(@Nullable ClassLoader from, String name, int flags) {
    try (InputStream in = from == null ? null : from.getResourceAsStream(name + ".class")) {
      if (in == null) {
        return null;
      }
      byte[] bytes = in.readAllBytes();
      bytes[6] = 0; // the members of a class can be read even if its version is too new to weave
      bytes[7] = (byte) V1_8;
      ClassNode node = new ClassNode();
      new ClassReader(bytes).accept(node, flags);
      return node;
    } catch (IOException | RuntimeException e) {
      throw new WeavingException("Cannot read the class file of " + Names.show(name) + ": " + e);
    }
  }

  /** The class and its superclasses, as far as they are found. */
  List<ClassInfo> lineOf(@Nullable String name) {
    return lineOf(name, true);
  }

  /** Reading the JDK's files takes time, and few questions need them. */
  private List<ClassInfo> lineOf(@Nullable String name, boolean withJdk) {
    List<ClassInfo> line = new ArrayList<>();
    for (String next = name;
        next != null && (withJdk || !isOfJdk(next)) && line.size() < DEEPEST; ) {
      ClassInfo each = find(next);
      if (each == null) {
        break;
      }
      line.add(each);
      next = each.parent();
    }
    return line;
  }

  /** The class or the nearest superclass of it that is not found, if any. */
  @Nullable String missingFrom(String name) {
    List<ClassInfo> line = lineOf(name, false);
    String next = line.isEmpty() ? name : line.get(line.size() - 1).parent();
    return next == null || isOfJdk(next) ? null : next;
  }

  Field resolve(FieldInsnNode access) {
    for (ClassInfo each : lineOf(access.owner, false)) {
      ClassInfo.Kind kind = each.fields().get(access.name + access.desc);
      if (kind != null) {
        return new Field(each.name(), kind);
      }
    }
    // The JDK's, an interface's constant, or of a missing class.
    boolean unknown =
        Boolean.FALSE.equals(servesFiles)
            && missingFrom(access.owner) != null
            && find(Names.RUNTIME) != null;
    return new Field(access.owner, unknown ? ClassInfo.Kind.UNKNOWN : ClassInfo.Kind.PLAIN);
  }

  boolean isFinal(FieldInsnNode access) {
    ClassInfo declarer = isOfJdk(access.owner) ? null : find(resolve(access).declarer());
    return declarer != null && declarer.finals().contains(access.name);
  }

  /** The class that declares the method, or else the one that the call names, if it is found. */
  @Nullable ClassInfo declarerOf(String owner, String name, String descriptor) {
    for (ClassInfo each : lineOf(owner)) {
      if (each.methods().contains(name + descriptor)) {
        return each;
      }
    }
    return find(owner);
  }

  /** Whether the callee is the JDK's or our libraries', which {@link JdkCalls} knows. */
  boolean isJdkCall(MethodInsnNode call) {
    if (JdkCalls.isOurs(call)) {
      return true;
    }
    ClassInfo declarer = isOfJdk(call.owner) ? null : declarerOf(call.owner, call.name, call.desc);
    return declarer == null ? isOfJdk(call.owner) : declarer.jdk();
  }

  /** Whether the class or a superclass is transactional. */
  boolean hasState(@Nullable String name) {
    for (ClassInfo each : lineOf(name, false)) {
      if (each.transactional()) {
        return true;
      }
    }
    return false;
  }

  /** Whether the class has or inherits a transactional field that holds an array. */
  boolean hasArrays(String name) {
    for (ClassInfo each : lineOf(name, false)) {
      for (Map.Entry<String, ClassInfo.Kind> field : each.fields().entrySet()) {
        if (each.transactional()
            && field.getValue() != ClassInfo.Kind.EXEMPT
            && field.getKey().contains("[")) {
          return true;
        }
      }
    }
    return false;
  }

  /** The class, and all its superclasses and interfaces. */
  Set<String> supertypesOf(String name) {
    Set<String> all = new LinkedHashSet<>();
    Deque<String> open = new ArrayDeque<>(List.of(name));
    for (String next = open.poll(); next != null; next = open.poll()) {
      ClassInfo info = all.add(next) && !next.equals(Names.OBJECT) ? find(next) : null;
      if (info != null) {
        open.addAll(info.interfaces());
        open.add(Objects.requireNonNullElse(info.parent(), Names.OBJECT));
      }
    }
    return all;
  }

  boolean isSubtype(String name, String ancestor) {
    return supertypesOf(name).contains(ancestor);
  }

  /** The type, or else its nearest supertype that code in {@code user} may name. */
  Type nameable(Type type, String user) {
    if (type.getSort() == Type.ARRAY) {
      return Type.getType(
          "[".repeat(type.getDimensions()) + nameable(type.getElementType(), user).getDescriptor());
    }
    if (type.getSort() != Type.OBJECT) {
      return type;
    }
    String name = type.getInternalName();
    for (ClassInfo each :
        packageOf(name).equals(packageOf(user)) || name.equals(Names.OBJECT)
            ? List.<ClassInfo>of()
            : lineOf(name)) {
      if ((each.access() & ACC_PUBLIC) != 0 || packageOf(each.name()).equals(packageOf(user))) {
        return Type.getObjectType(each.name());
      }
    }
    return type;
  }

  private static String packageOf(String name) {
    return name.substring(0, name.lastIndexOf('/') + 1);
  }
}
