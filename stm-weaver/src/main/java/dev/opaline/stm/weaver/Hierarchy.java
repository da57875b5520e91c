package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_PUBLIC;
import static org.objectweb.asm.Opcodes.V1_8;

import java.io.IOException;
import java.io.InputStream;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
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
  /** Weak, since the agent keeps a hierarchy for as long as its loader lives. */
  private final WeakReference<ClassLoader> loader;

  private final Predicate<String> included;
  private final Map<String, Optional<ClassInfo>> known = new ConcurrentHashMap<>();

  /** A field, as the JVM would resolve it. */
  record Field(String declarer, ClassInfo.Kind kind) {}

  Hierarchy(ClassLoader loader, Predicate<String> included) {
    this.loader = new WeakReference<>(loader);
    this.included = included;
  }

  /** Takes a class's own bytes over whatever resource has its name. */
  ClassInfo learn(ClassNode node) {
    ClassInfo info = ClassInfo.of(node, false, included.test(node.name));
    known.put(node.name, Optional.of(info));
    return info;
  }

  /** Null if the class is missing. */
  @Nullable ClassInfo find(@Nullable String name) {
    if (name == null || name.startsWith("[")) {
      return null;
    }
    Optional<ClassInfo> info = known.get(name);
    if (info == null) { // not computeIfAbsent: reading a resource may load classes, and come back
      ClassNode ofJdk = read(ClassLoader.getPlatformClassLoader(), name, ClassReader.SKIP_CODE);
      ClassNode node = ofJdk != null ? ofJdk : read(loader.get(), name, ClassReader.SKIP_CODE);
      info =
          Optional.ofNullable(node)
              .map(found -> ClassInfo.of(found, ofJdk != null, included.test(name)));
      known.putIfAbsent(name, info);
    }
    return info.orElse(null);
  }

  @Nullable ClassNode withCode(String name) {
    return read(loader.get(), name, ClassReader.SKIP_DEBUG | ClassReader.SKIP_FRAMES);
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
    List<ClassInfo> line = new ArrayList<>();
    for (ClassInfo each = find(name);
        each != null && !line.contains(each);
        each = find(each.parent())) {
      line.add(each);
    }
    return line;
  }

  Field resolve(FieldInsnNode access) {
    for (ClassInfo each : lineOf(access.owner)) {
      ClassInfo.Kind kind = each.fields().get(access.name + access.desc);
      if (kind != null) {
        return new Field(each.name(), kind);
      }
    }
    return new Field(access.owner, ClassInfo.Kind.PLAIN); // an interface's constant, or missing
  }

  /** The class that declares the method, or else the one that the call names, if it is found. */
  @Nullable ClassInfo declarerOf(String owner, String name, String descriptor) {
    return lineOf(owner).stream()
        .filter(each -> each.methods().contains(name + descriptor))
        .findFirst()
        .orElse(find(owner));
  }

  boolean isJdkCall(MethodInsnNode call) {
    ClassInfo declarer = declarerOf(call.owner, call.name, call.desc);
    return declarer != null && declarer.jdk();
  }

  /** Whether the class or a superclass is transactional. */
  boolean hasState(@Nullable String name) {
    return lineOf(name).stream().anyMatch(ClassInfo::transactional);
  }

  boolean isSubtype(String name, String ancestor) {
    return lineOf(name).stream()
        .anyMatch(
            each ->
                each.name().equals(ancestor)
                    || each.interfaces().stream().anyMatch(face -> isSubtype(face, ancestor)));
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
    return lineOf(type.getInternalName()).stream()
        .filter(
            each ->
                (each.access() & ACC_PUBLIC) != 0 || packageOf(each.name()).equals(packageOf(user)))
        .map(each -> Type.getObjectType(each.name()))
        .findFirst()
        .orElse(type);
  }

  private static String packageOf(String name) {
    return name.substring(0, name.lastIndexOf('/') + 1);
  }
}
