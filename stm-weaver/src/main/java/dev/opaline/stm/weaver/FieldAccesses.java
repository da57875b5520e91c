package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.GETFIELD;
import static org.objectweb.asm.Opcodes.GETSTATIC;
import static org.objectweb.asm.Opcodes.PUTFIELD;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.objectweb.asm.Handle;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;

/** Replaces the instructions that use a transactional field by call sites that stm-core links. */
final class FieldAccesses {
  private final Body body;
  private final boolean ownAreDone;

  /** With {@code ownAreDone}, an earlier weaving has dealt with the class's own fields. */
  FieldAccesses(Body body, boolean ownAreDone) {
    this.body = body;
    this.ownAreDone = ownAreDone;
  }

  /** Says whether it has changed anything. */
  boolean rewrite() {
    boolean changed = false;
    for (AbstractInsnNode each : body.method.instructions.toArray()) {
      if (each instanceof FieldInsnNode access && isDue(access)) {
        replace(access, false);
        changed = true;
      }
    }
    return changed;
  }

  boolean isDue(FieldInsnNode access) {
    if (!body.origins.isReachable(access)) {
      return false;
    }
    Hierarchy.Field field = body.classes.resolve(access);
    return (field.kind() == ClassInfo.Kind.LOGGED || field.kind() == ClassInfo.Kind.UNKNOWN)
        && !(ownAreDone && field.declarer().equals(body.owner.name))
        && !(access.getOpcode() == GETFIELD && body.origins.isNewObject(access, 0))
        && !(access.getOpcode() == PUTFIELD && body.origins.isNewObject(access, 1));
  }

  /** With {@code adds}, a write becomes an addition of its operand. */
  void replace(FieldInsnNode access, boolean adds) {
    Type type = Type.getType(access.desc);
    boolean reads = Code.isAny(access, GETFIELD, GETSTATIC);
    boolean erases =
        type.getSort() >= Type.ARRAY
            && (body.passesContext() || !body.classes.nameable(type, body.owner.name).equals(type));
    String value = erases ? "Ljava/lang/Object;" : access.desc;
    String operands = holderOf(access) + (reads ? "" : value);
    String result = reads ? value : "V";
    InsnList code = new InsnList();
    if (body.passesContext() || erases) {
      code.add(
          body.callOf(
              site(
                  access,
                  "(" + operands + "Ljava/lang/Object;)" + result,
                  Code.ACCESS,
                  access.desc,
                  adds ? 1 : 0),
              true));
    } else {
      code.add(
          body.callOf(
              site(access, "(" + operands + ")" + result, adds ? Code.ADD : Code.FIELD), false));
    }
    if (reads && erases) {
      code.add(body.cast(type));
    }
    body.method.instructions.insertBefore(access, code);
    body.method.instructions.remove(access);
  }

  /** The descriptor of the object on the stack, or nothing for a static field. */
  static String holderOf(FieldInsnNode access) {
    return Code.isAny(access, GETFIELD, PUTFIELD) ? "L" + access.owner + ";" : "";
  }

  InvokeDynamicInsnNode site(FieldInsnNode access, String descriptor, Handle link, Object... more) {
    List<Object> arguments = new ArrayList<>();
    arguments.add(Type.getObjectType(access.owner));
    arguments.add(Names.show(body.classes.resolve(access).declarer()));
    Collections.addAll(arguments, more);
    return new InvokeDynamicInsnNode(access.name, descriptor, link, arguments.toArray());
  }

  static boolean isInteger(String descriptor) {
    return descriptor.equals("I") || descriptor.equals("J");
  }
}
