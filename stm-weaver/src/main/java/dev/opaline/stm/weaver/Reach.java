package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.IALOAD;
import static org.objectweb.asm.Opcodes.IASTORE;
import static org.objectweb.asm.Opcodes.INVOKESPECIAL;
import static org.objectweb.asm.Opcodes.SALOAD;
import static org.objectweb.asm.Opcodes.SASTORE;

import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;

/** Finds out whether code that is not marked in any way has to do with woven state. */
final class Reach {
  private final Hierarchy classes;
  private final Handouts handouts;

  /** For each class, its methods that use array elements although it is not woven. */
  private final Map<String, Set<String>> helpers = new ConcurrentHashMap<>();

  Reach(Hierarchy classes, Handouts handouts) {
    this.classes = classes;
    this.handouts = handouts;
  }

  /**
   * False if a class that uses nothing of the library surely needs no more than a {@link
   * Bystander}.
   */
  boolean mayConcern(String name, @Nullable String parent, Mentions mentions) {
    if (classes.isIncluded(name)
        || classes.wasMissed(name)
        || (parent != null && mayHaveState(parent))) {
      return true;
    }
    for (FieldInsnNode access : mentions.fields()) {
      if (mayHaveState(access.owner)) {
        return true;
      }
    }
    for (MethodInsnNode call : mentions.methods()) {
      if (handouts.mayCover(call)
          || ((call.desc.contains("[") || JdkCalls.isClone(call)) && mayHaveState(call.owner))
          || (Accessors.mayBeSetter(call.name, call.desc)
              && Accessors.mayBeIn(classes, call.owner))) {
        return true;
      }
    }
    return false;
  }

  private boolean mayHaveState(String name) {
    return classes.hasState(name) || classes.missingFrom(name) != null;
  }

  boolean touches(ClassNode node, List<MethodNode> methods) {
    for (MethodNode method : methods) {
      for (AbstractInsnNode each : method.instructions) {
        if (touches(node.name, each)) {
          return true;
        }
      }
    }
    return false;
  }

  /** Whether the instruction uses a woven field, exchanges an array with one, or clones one. */
  boolean touches(String user, AbstractInsnNode instruction) {
    if (instruction instanceof FieldInsnNode access) {
      ClassInfo.Kind kind = classes.resolve(access).kind();
      return kind == ClassInfo.Kind.LOGGED
          || (kind == ClassInfo.Kind.FIXED && access.desc.startsWith("["));
    }
    if (instruction instanceof MethodInsnNode call) {
      if (JdkCalls.isClone(call)) {
        return classes.hasState(call.getOpcode() == INVOKESPECIAL ? user : call.owner);
      }
      return handouts.covers(call)
          || (call.desc.contains("[")
              && !JdkCalls.isEnumValues(call)
              && classes.hasState(call.owner));
    }
    return false;
  }

  /** Whether the call goes to code outside the JDK that uses array elements, and is not woven. */
  boolean leavesWovenCode(MethodInsnNode call) {
    ClassInfo declarer =
        Hierarchy.isOfJdk(call.owner)
                || call.owner.startsWith(Names.LIBRARY)
                || classes.hasState(call.owner)
            ? null
            : classes.declarerOf(call.owner, call.name, call.desc);
    if (declarer == null || declarer.jdk()) {
      return false;
    }
    Set<String> methods = helpers.get(declarer.name());
    if (methods == null) {
      methods = helpersIn(classes.withCode(declarer.name()));
      helpers.put(declarer.name(), methods);
    }
    return methods.contains(call.name + call.desc);
  }

  private Set<String> helpersIn(@Nullable ClassNode node) {
    if (node == null
        || Code.method(node, Names.MARK, "()V") != null
        || AnnotatedMethods.anyIn(node)
        || touches(node, node.methods)) {
      return Set.of();
    }
    return node.methods.stream()
        .filter(method -> !Names.has(method.visibleAnnotations, Names.NOT_TRANSACTIONAL))
        .filter(method -> Code.stream(method).anyMatch(Reach::usesElements))
        .map(method -> method.name + method.desc)
        .collect(Collectors.toSet());
  }

  private static boolean usesElements(AbstractInsnNode instruction) {
    int opcode = instruction.getOpcode();
    return (opcode >= IALOAD && opcode <= SALOAD)
        || (opcode >= IASTORE && opcode <= SASTORE)
        || (instruction instanceof MethodInsnNode call
            && (JdkCalls.isArraycopy(call.owner, call.name)
                || JdkCalls.isArraysMethod(call.owner, call.name)
                || JdkCalls.takesArrayAsObject(call)));
  }
}
