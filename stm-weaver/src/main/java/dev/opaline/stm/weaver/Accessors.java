package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.ACC_FINAL;
import static org.objectweb.asm.Opcodes.ACC_PRIVATE;
import static org.objectweb.asm.Opcodes.ACC_STATIC;
import static org.objectweb.asm.Opcodes.ACC_SYNCHRONIZED;
import static org.objectweb.asm.Opcodes.DUP;
import static org.objectweb.asm.Opcodes.DUP2_X2;
import static org.objectweb.asm.Opcodes.IRETURN;
import static org.objectweb.asm.Opcodes.RETURN;

import java.util.List;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.VarInsnNode;

/** Recognizes the methods that compilers write to reach a field, and others that do no more. */
final class Accessors {
  private Accessors() {}

  /** Whether a method of this name and type could be one that writes an integer field. */
  static boolean mayBeSetter(String name, String descriptor) {
    return (name.startsWith("set") || name.startsWith("access$"))
        && (descriptor.contains("I)") || descriptor.contains("J)"));
  }

  /** Whether the class could have accessors of transactional fields. */
  static boolean mayBeIn(Hierarchy classes, String owner) {
    int nested = owner.lastIndexOf('$'); // a Kotlin companion's fields are in its outer class
    return classes.hasState(owner) || (nested > 0 && classes.hasState(owner.substring(0, nested)));
  }

  /** The transactional field that the call does nothing but read or write, if there is one. */
  static @Nullable String fieldOf(Hierarchy classes, MethodInsnNode call, int depth) {
    ClassInfo declarer = classes.declarerOf(call.owner, call.name, call.desc);
    ClassNode node =
        declarer != null && mayBeIn(classes, declarer.name())
            ? classes.withCode(declarer.name())
            : null;
    MethodNode method = node == null ? null : Code.method(node, call.name, call.desc);
    if (node == null
        || method == null
        || method.visibleAnnotations != null
        || (method.access & ACC_SYNCHRONIZED) != 0
        || ((node.access & ACC_FINAL) == 0
            && (method.access & (ACC_STATIC | ACC_FINAL | ACC_PRIVATE)) == 0)) {
      return null;
    }
    List<AbstractInsnNode> work = Code.stream(method).filter(Accessors::doesWork).toList();
    AbstractInsnNode only = work.size() == 1 ? work.get(0) : null;
    if (only instanceof FieldInsnNode access) {
      Hierarchy.Field field = classes.resolve(access);
      return field.kind() == ClassInfo.Kind.LOGGED
          ? Names.show(field.declarer()) + "." + access.name
          : null;
    }
    if (only instanceof InvokeDynamicInsnNode site) { // woven already
      boolean plain =
          site.bsm.equals(Code.FIELD)
              || (site.bsm.equals(Code.ACCESS) && site.bsmArgs[3].equals(0));
      return plain ? site.bsmArgs[1] + "." + site.name : null;
    }
    return only instanceof MethodInsnNode inner && depth == 0 ? fieldOf(classes, inner, 1) : null;
  }

  private static boolean doesWork(AbstractInsnNode instruction) {
    int opcode = instruction.getOpcode();
    return !(opcode < 0
        || instruction instanceof VarInsnNode
        || (opcode >= DUP && opcode <= DUP2_X2)
        || (opcode >= IRETURN && opcode <= RETURN)
        || (instruction instanceof MethodInsnNode call
            && call.owner.equals(Names.RUNTIME)
            && call.name.equals("context")));
  }
}
