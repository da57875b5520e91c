package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_MODULE;
import static org.objectweb.asm.Opcodes.V1_8;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.MethodTooLargeException;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.MethodNode;

/**
 * Weaves the classes of one class loader. A class goes through two stages, each at most once: its
 * <em>code</em> is rewritten, and if it is transactional it gets the members for its
 * <em>state</em>. Field accesses are looked at each time, since the agent may include more than the
 * build did.
 */
final class Weaver {
  private final Hierarchy classes;
  private final Reach reach;
  private final Consumer<String> warnings;

  Weaver(ClassLoader loader, Predicate<String> included, Consumer<String> warnings) {
    classes = new Hierarchy(loader, included);
    reach = new Reach(classes);
    this.warnings = warnings;
  }

  /**
   * Returns the woven class, or null if it stays as it is.
   *
   * @param name what to call the class if it cannot be read
   */
  byte @Nullable [] weave(String name, byte[] bytes) {
    ClassNode node = read(name, bytes);
    try {
      if ((node.access & ACC_MODULE) != 0 || node.name.endsWith("package-info") || !rewrite(node)) {
        return null;
      }
      ClassWriter writer = new ClassWriter(ClassWriter.COMPUTE_MAXS);
      node.accept(writer);
      return writer.toByteArray();
    } catch (MethodTooLargeException e) {
      throw new WeavingException(
          Names.show(node.name) + "." + e.getMethodName(),
          "its code would grow past the JVM's limit of 64 KB; split it, or mark it @NotTransactional");
    } catch (WeavingException e) {
      throw e;
    } catch (RuntimeException e) {
      throw new WeavingException(Names.show(node.name), e.toString());
    }
  }

  private static ClassNode read(String name, byte[] bytes) {
    if (bytes.length < 10 || ByteBuffer.wrap(bytes).getInt() != 0xCAFE_BABE) {
      throw new WeavingException(name, "it is not a class file");
    }
    try {
      ClassNode node = new ClassNode();
      new ClassReader(bytes).accept(node, ClassReader.EXPAND_FRAMES);
      return node;
    } catch (RuntimeException e) {
      throw new WeavingException(
          name, "its class file is damaged, or too new for this weaver (" + e + ")");
    }
  }

  private boolean rewrite(ClassNode node) {
    boolean transactional = classes.learn(node).transactional();
    boolean codeIsDone = Code.method(node, Names.MARK, "()V") != null;
    boolean stateIsDone = Code.method(node, Names.REGISTER, "()V") != null;
    boolean addsState = transactional && !stateIsDone && !Code.isInterface(node);
    boolean marked = transactional || AnnotatedMethods.anyIn(node);
    List<MethodNode> methods = methodsToRewrite(node);
    warn(node, addsState, codeIsDone);
    if (!marked
        && methods.stream().flatMap(Code::stream).noneMatch(each -> reach.touches(node, each))) {
      return rewriteBeginnings(node, methods);
    }
    requireVersion(node);
    if (addsState) {
      requireSuperclasses(node);
      StateMembers.keepSerialVersion(classes, node);
    }
    if (!codeIsDone) {
      methods.forEach(method -> new Warnings(node, warnings).ofHelpers(method, reach));
      MethodReferences.bridge(classes, node, methods);
    }
    boolean changed = addsState || (marked && !codeIsDone);
    for (MethodNode method : methods) {
      Origins origins = new Origins(classes, node, method);
      changed |= !codeIsDone && new ArrayAccesses(classes, node, method, origins).rewrite();
      changed |= FieldAccesses.rewrite(classes, node, method, origins, stateIsDone);
      if (needsHook(node, method)) {
        Initializers.hookConstructor(method, origins);
        changed = true;
      }
    }
    if (!changed) {
      return rewriteBeginnings(node, methods);
    }
    Initializers.hookStatic(node, addsState);
    if (addsState) {
      StateMembers.add(classes, node);
    }
    if (!codeIsDone) {
      new AnnotatedMethods(classes, node).rewrite();
      Code.addMethod(node, Names.MARK, "()V").returnValue();
    }
    return true;
  }

  /** The constructors and the static initializer of a class whose other code stays as it is. */
  private boolean rewriteBeginnings(ClassNode node, List<MethodNode> methods) {
    boolean changed = reach.fromInitializer(node) && Initializers.hookStatic(node, false);
    for (MethodNode method : methods) {
      if (needsHook(node, method)) {
        Initializers.hookConstructor(method, new Origins(classes, node, method));
        changed = true;
      }
    }
    return changed;
  }

  private boolean needsHook(ClassNode node, MethodNode method) {
    return method.name.equals("<init>")
        && classes.hasState(node.name)
        && !Initializers.isHooked(method);
  }

  private void warn(ClassNode node, boolean addsState, boolean codeIsDone) {
    Warnings of = new Warnings(node, warnings);
    if (addsState) {
      of.ofTransactionalClass();
      of.ofInheritedClone(classes);
    }
    if (codeIsDone) {
      return;
    }
    node.methods.stream().filter(AnnotatedMethods::isAtomic).forEach(of::ofAtomic);
    if (Code.isInterface(node) && Names.has(node.visibleAnnotations, Names.TRANSACTIONAL)) {
      of.ofInterface();
    } else if (!addsState && classes.hasState(node.superName)) {
      of.ofPlainSubclass();
    }
  }

  /**
   * All with code, but for the weaver's own and those that are left as written with their lambdas.
   */
  private static List<MethodNode> methodsToRewrite(ClassNode node) {
    List<MethodNode> methods = new ArrayList<>(node.methods);
    methods.removeIf(
        method -> method.instructions.size() == 0 || method.name.startsWith(Names.ADDED));
    Deque<MethodNode> exempt =
        new ArrayDeque<>(
            methods.stream()
                .filter(method -> Names.has(method.visibleAnnotations, Names.NOT_TRANSACTIONAL))
                .toList());
    for (MethodNode method = exempt.poll(); method != null; method = exempt.poll()) {
      if (methods.remove(method)) {
        Code.stream(method)
            .flatMap(each -> Code.calleesOf(each).stream())
            .filter(
                callee ->
                    callee.getOwner().equals(node.name) && callee.getName().startsWith("lambda$"))
            .flatMap(
                callee -> Stream.ofNullable(Code.method(node, callee.getName(), callee.getDesc())))
            .forEach(exempt::add);
      }
    }
    return methods;
  }

  private static void requireVersion(ClassNode node) {
    int version = node.version & 0xFFFF;
    if (version < V1_8) {
      throw new WeavingException(
          Names.show(node.name),
          "its class file has version "
              + version
              + ", from before Java 8; compile it for Java 8 or later, or leave it out");
    }
  }

  private void requireSuperclasses(ClassNode node) {
    List<ClassInfo> line = classes.lineOf(node.name);
    String missing = line.get(line.size() - 1).parent();
    if (missing != null) {
      throw new WeavingException(
          Names.show(node.name),
          "its superclass " + Names.show(missing) + " is not on the class path");
    }
  }
}
