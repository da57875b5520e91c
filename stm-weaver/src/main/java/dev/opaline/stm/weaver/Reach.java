package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.IALOAD;
import static org.objectweb.asm.Opcodes.IASTORE;
import static org.objectweb.asm.Opcodes.INVOKESPECIAL;
import static org.objectweb.asm.Opcodes.SALOAD;
import static org.objectweb.asm.Opcodes.SASTORE;

import java.lang.ref.SoftReference;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.objectweb.asm.Handle;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;

/** Finds out whether code that is not marked in any way has to do with woven state. */
final class Reach {
  /** How many classes deep the calls of a static initializer are followed. */
  private static final int DEPTH = 4;

  private record Callee(String owner, String method) {}

  /**
   * What a method does itself, and the methods outside the JDK that it names.
   *
   * @param missesWrites whether it uses array elements although its class is not woven
   */
  private record Summary(boolean touches, boolean missesWrites, Set<Callee> callees) {}

  private final Hierarchy classes;
  private final Map<String, SoftReference<Map<String, Summary>>> summaries =
      new ConcurrentHashMap<>();

  Reach(Hierarchy classes) {
    this.classes = classes;
  }

  /** Whether the instruction uses a woven field, exchanges an array with one, or clones one. */
  boolean touches(ClassNode user, AbstractInsnNode instruction) {
    if (instruction instanceof FieldInsnNode access) {
      ClassInfo.Kind kind = classes.resolve(access).kind();
      return kind == ClassInfo.Kind.LOGGED
          || (kind == ClassInfo.Kind.FIXED && access.desc.startsWith("["));
    }
    if (instruction instanceof MethodInsnNode call) {
      if (JdkCalls.isClone(call)) {
        return classes.hasState(call.getOpcode() == INVOKESPECIAL ? user.name : call.owner);
      }
      return call.desc.contains("[")
          && !JdkCalls.isEnumValues(call)
          && classes.hasState(call.owner);
    }
    return false;
  }

  /** Whether the class's static initializer may write woven state, by the calls that it names. */
  boolean fromInitializer(ClassNode node) {
    if (node.methods.stream().noneMatch(method -> method.name.equals("<clinit>"))) {
      return false;
    }
    Map<String, Summary> own = summarize(node);
    Map<Callee, Integer> depths = new HashMap<>(Map.of(new Callee(node.name, "<clinit>()V"), 0));
    Deque<Callee> open = new ArrayDeque<>(depths.keySet());
    for (Callee next = open.poll(); next != null; next = open.poll()) {
      Summary summary =
          (next.owner.equals(node.name) ? own : summariesOf(next.owner)).get(next.method);
      if (summary == null) {
        continue;
      }
      if (summary.touches) {
        return true;
      }
      for (Callee callee : summary.callees) {
        int depth = depths.getOrDefault(next, 0) + (callee.owner.equals(next.owner) ? 0 : 1);
        if (depth <= DEPTH && depths.putIfAbsent(callee, depth) == null) {
          open.add(callee);
        }
      }
    }
    return false;
  }

  /** Whether the call hands an array to code outside the JDK that uses it, and is not woven. */
  boolean leavesWovenCode(MethodInsnNode call) {
    ClassInfo declarer =
        call.desc.matches(".*\\[.*\\).*")
            ? classes.declarerOf(call.owner, call.name, call.desc)
            : null;
    Summary summary =
        declarer == null || declarer.jdk() || declarer.name().startsWith("dev/opaline/stm/")
            ? null
            : summariesOf(declarer.name()).get(call.name + call.desc);
    return summary != null && summary.missesWrites;
  }

  private boolean isWoven(ClassNode node) {
    return classes.hasState(node.name)
        || Code.method(node, Names.MARK, "()V") != null
        || AnnotatedMethods.anyIn(node)
        || node.methods.stream().flatMap(Code::stream).anyMatch(each -> touches(node, each));
  }

  private static boolean usesElements(AbstractInsnNode instruction) {
    int opcode = instruction.getOpcode();
    return (opcode >= IALOAD && opcode <= SALOAD)
        || (opcode >= IASTORE && opcode <= SASTORE)
        || (instruction instanceof MethodInsnNode call
            && (JdkCalls.isArraycopy(call.owner, call.name)
                || JdkCalls.isArraysMethod(call.owner, call.name)));
  }

  private Map<String, Summary> summariesOf(String name) {
    SoftReference<Map<String, Summary>> cached = summaries.get(name);
    Map<String, Summary> methods = cached == null ? null : cached.get();
    if (methods == null) {
      ClassNode node = classes.withCode(name);
      methods = node == null ? Map.of() : summarize(node);
      summaries.put(name, new SoftReference<>(methods));
    }
    return methods;
  }

  private Map<String, Summary> summarize(ClassNode node) {
    Map<String, Summary> methods = new HashMap<>();
    boolean woven = isWoven(node);
    for (MethodNode method : node.methods) {
      boolean touches = woven;
      Set<Callee> callees = new LinkedHashSet<>();
      for (AbstractInsnNode each : method.instructions) {

        for (Handle callee : Code.calleesOf(each)) {
          ClassInfo declarer =
              classes.declarerOf(callee.getOwner(), callee.getName(), callee.getDesc());
          touches |= classes.hasState(callee.getOwner());
          if (declarer != null && !declarer.jdk() && !declarer.name().equals(Names.STM)) {
            callees.add(new Callee(declarer.name(), callee.getName() + callee.getDesc()));
          }
        }
      }
      boolean missesWrites =
          !woven
              && !Names.has(method.visibleAnnotations, Names.NOT_TRANSACTIONAL)
              && Code.stream(method).anyMatch(Reach::usesElements);
      methods.put(method.name + method.desc, new Summary(touches, missesWrites, callees));
    }
    return methods;
  }
}
